import zipfile
from contextlib import nullcontext

import pytest

import riskgrid
from tests import sample
from tests.sample import trade

BOOK = [trade(quantity=1200.5), trade(trade_id="T2", quantity=-300)]


def checked(folder, edit, settings=None):
    job = sample.write_job(folder, BOOK, more='measures = ["var"]')
    (folder / "trades.csv").write_text(edit((folder / "trades.csv").read_text()))
    return riskgrid.check(sample.with_settings(job, "trades", settings) if settings else job)


def test_a_last_line_without_its_end_may_be_cut(tmp_path):
    assert "row 3: has no line end" in str(*checked(tmp_path, str.rstrip)["warnings"])
    assert checked(tmp_path, str.rstrip, "rows = 2, total = {Quantity = 900.5}")["warnings"] == []


@pytest.mark.parametrize("lost", [4, 8])
def test_a_broken_last_row_gets_that_hint(tmp_path, lost):
    with pytest.raises(riskgrid.InputError, match=r"row 3: has no line end"):
        checked(tmp_path, lambda text: text[:-lost])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("rows = 3", "has 2 rows; the setting rows says 3"),
        ("total = {quantity = 900.51}", "adds up to 900.50; the setting total says 900.51"),
        ("total = {quantaty = 1}", "did you mean quantity"),
    ],
)
def test_a_table_must_meet_its_controls(tmp_path, settings, message):
    with pytest.raises(riskgrid.InputError, match=message):
        checked(tmp_path, str, settings)


@pytest.mark.parametrize("row", ["Total,,,,900.5,", ",,,,900.5,", "TRAILER,2", "合計,,,,900.5,"])
def test_a_row_of_totals_gets_the_hint(tmp_path, row):
    with pytest.raises(riskgrid.InputError, match=r"row 4: .*footer_rows"):
        checked(tmp_path, lambda text: f"{text}{row}\n")
    assert checked(tmp_path, lambda text: f"{text}{row}\n", "footer_rows = 1")["warnings"] == []


def test_total_may_be_a_name(tmp_path):
    assert checked(tmp_path, lambda text: text.replace("T2", "TOTAL"))["warnings"] == []


@pytest.mark.parametrize(
    ("key", "header"),
    [
        ("observations", "factor,date"),
        ("dividends", "underlying,date,amount"),
        ("adjustments", "date,amount,reason"),
        ("limits", "desk,measure,limit"),
    ],
)
def test_a_table_with_only_its_header_is_refused(tmp_path, key, header):
    (tmp_path / f"{key}.csv").write_text(f"{header}\n")
    job = sample.write_job(tmp_path, [sample.trade()], more=f'{key} = "{key}.csv"')
    with pytest.raises(riskgrid.InputError, match=rf"{key}\.csv: has no rows"):
        riskgrid.check(job)
    assert riskgrid.check(sample.with_settings(job, key, 'confirmed = ["no rows"]'))


@pytest.mark.parametrize(("name", "is_refused"), [("rates.csv", True), ("part-1.csv", False)])
def test_one_of_several_files_with_only_its_header(tmp_path, name, is_refused):
    job = sample.write_job(tmp_path, [sample.trade()])
    (book := tmp_path / "book").mkdir()
    (book / name).write_text((tmp_path / "trades.csv").read_text().splitlines()[0] + "\n")
    (tmp_path / "trades.csv").rename(book / "part-0.csv")
    job.write_text(job.read_text().replace("trades.csv", "book"))
    with pytest.raises(riskgrid.InputError, match=name) if is_refused else nullcontext():
        assert riskgrid.check(job)["trades"]["total"] == 1


def test_a_second_table_in_a_zip_file_is_refused(tmp_path):
    job = sample.write_job(tmp_path, [sample.trade()])
    job.write_text(job.read_text().replace("trades.csv", "book.zip"))
    with zipfile.ZipFile(tmp_path / "book.zip", "w") as archive:
        for name in ("rates.csv", "README.txt", "credit.dat"):
            archive.write(tmp_path / "trades.csv", name)
    with pytest.raises(riskgrid.InputError, match=r"also holds credit\.dat; "):
        riskgrid.check(job)
