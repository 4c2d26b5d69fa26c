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
