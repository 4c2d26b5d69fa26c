import datetime as dt
import gzip
import io
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import riskgrid
from riskgrid.columns import ROW
from riskgrid.job.load import load_inputs
from riskgrid.tables.table import Reader
from tests import sample
from tests.terms import TERMS, random_trades


def read_table(path, **settings):
    return Reader.of(path, "t", None, settings).whole()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", "."), data)
    return buffer.getvalue()


CLEAN = "trade_id,desk\n007,Zürich\nNA,1E5\n"
SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "combining accents": CLEAN.replace("ü", "u\u0308").encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "header": CLEAN.replace("trade_id", "Trade ID").encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
    "blank rows": ("\n" + CLEAN.replace("\n", "\n\n") + ",\n").encode(),
    "quoted": CLEAN.replace("007", '"007"').encode(),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.encode("cp1252"),
    "titles": ("sep=,\nTrades,\n\n" + CLEAN).encode(),
    "full width": CLEAN.replace("007", "００７").replace("desk", "ｄｅｓｋ").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(t_csv=CLEAN, readme_txt="Trades"),
    "no last newline": CLEAN.rstrip().encode(),
}
REFUSED = {
    "t.csv: is empty": b"\n",
    "row 3: has 1 cells; the header has 2": b"a,b\n1,2\n3\n",
    "row 2: has 3 cells; the header has 2": b"a,b\n1,2,3\n4,5\n",
    "column a: appears twice": b"a,A\n1,2\n",
    "column number 2: has values but no name": b"a,,c\n1,2,3\n",
    "row 3: is not utf-8 text here": "a\nZürich Genève\n".encode() + b"\xff\n",
    "row 2: .* give the setting encoding": b"a\n\x81 \x98\xff\n",
    "holds a.csv, b.csv; say which": zipped(a_csv=CLEAN, b_csv=CLEAN),
    "unpacks to over": gzip.compress(b"1\n" * 2**22) * 10,
    "cannot be read as a table: Compressed file ended": gzip.compress(CLEAN.encode())[:-12],
    "row 2, column a: is longer than 65,536": b"a\n" + b"x" * 70_000,
    "row 2: is over 33,554,432 bytes long": b"a\n" + b"1," * (2**24 + 1),
    "has 250,001 columns": b"a," * 250_000 + b"a\n",
    "row 2: has a stray quotation mark": b'a,b\n"1,2\n3,4\n',
    "cannot be read as a table": b"PAR1 and then nonsense",
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_read_alike(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(SAME[form])
    cells = read_table(tmp_path / "t.csv").cells.drop(ROW)
    assert cells.to_dict(as_series=False) == {"trade_id": ["007", "NA"], "desk": ["Zürich", "1E5"]}


@pytest.mark.parametrize("message", REFUSED)
def test_broken_files_are_refused(tmp_path, message):
    (tmp_path / "t.csv").write_bytes(REFUSED[message])
    with pytest.raises(riskgrid.InputError, match=message):
        read_table(tmp_path / "t.csv")


def test_rows_count_as_in_a_spreadsheet(tmp_path):
    (tmp_path / "t.csv").write_text("\na,b\n1,2\n\n3,4\n")
    assert read_table(tmp_path / "t.csv").cells[ROW].to_list() == [3, 5]


def test_parquet_gives_the_same_bits_as_csv(tmp_path, scheduler):
    job = sample.write_job(tmp_path, random_trades(TERMS, 3))
    from_csv = riskgrid.run(job, store=tmp_path, scheduler=scheduler)
    for name in ("trades", "factors", "history", "fixings"):
        table = pl.read_csv(
            tmp_path / f"{name}.csv", try_parse_dates=True, infer_schema_length=None
        )
        # As pandas saves them: timestamps for dates, and floats for integers with gaps.
        table = table.with_columns(pl.col(pl.Date).cast(pl.Datetime), pl.col(pl.Int64).cast(float))
        table.write_parquet(tmp_path / f"{name}.parquet")
    job.write_text(job.read_text().replace(".csv", ".parquet"))
    assert riskgrid.run(job, store=tmp_path, scheduler=scheduler).results.equals(from_csv.results)


def test_several_files_keep_their_own_ways_and_rows(tmp_path, problems):
    (tmp_path / "a.csv").write_text("Trade ID;Desk;Type;Currency;Quantity\nA;D;Cash;usd;1.000,5\n")
    (tmp_path / "b.csv").write_text(
        "Report\nquantity,TradeID,desk,type,currency\n1.000,B,D,cash,USD\n"
    )
    job = sample.write_job(tmp_path, [sample.trade()])
    job.write_text(job.read_text().replace('"trades.csv"', '"?.csv"'))
    assert load_inputs(job).book.booked().whole()["quantity"].to_list() == [1000.5, 1.0]
    (tmp_path / "c.csv").write_text("trade_id,desk,type,currency,quantity\nB,D,cash,USD,x\n")
    with pytest.raises(riskgrid.InputError) as caught:
        riskgrid.check(job)
    assert {(Path(p.file).name, p.row) for p in caught.value.problems} == {("c.csv", 2)}
    assert f"B is already in row 3 of {tmp_path / 'b.csv'}" in str(caught.value)


def test_tables_in_memory_give_the_run_that_files_do(tmp_path, scheduler):
    import pandas as pd

    class Arrow:
        __arrow_c_stream__ = pl.DataFrame(sample.FACTORS).__arrow_c_stream__

    trades = random_trades(TERMS, 2)
    job, where = sample.write_job(tmp_path, trades), {"store": tmp_path, "scheduler": scheduler}
    history = pd.DataFrame(sample.levels(), pd.DatetimeIndex(sample.history()["date"].to_numpy()))
    from_files = riskgrid.run(job, **where)
    job.write_text(job.read_text().replace('trades = "trades.csv"', ""))
    tables = {"trades": pd.DataFrame(trades), "history": history, "factors": Arrow()}
    assert riskgrid.run(job, tables=tables, **where).results.equals(from_files.results)


def test_a_workbook_keeps_every_digit_and_hides_no_error(tmp_path):
    def write(cell):
        book = openpyxl.Workbook()
        book.active.append(["Prepared by Risk"])
        sheet = book.create_sheet("Book")
        for row in (["Title"], [], ["trade_id", "rate", "day"], ["007", cell, dt.date(2024, 2, 3)]):
            sheet.append(row)
        book.save(path := tmp_path / "t.xlsx")
        return path

    row, id, rate, day = read_table(write(0.0123456789012345)).cells.row(0)
    assert (row, id, float(rate), day[:10]) == (4, "007", 0.0123456789012345, "2024-02-03")
    for error in ("#DIV/0!", "#N/A"):
        assert read_table(write(error)).cells["rate"].item() == error
    with pytest.raises(riskgrid.InputError, match="row 4, column rate: holds a formula that was"):
        read_table(write("=1+1"))
    with pytest.raises(riskgrid.InputError, match=r"did you mean Book\?"):
        read_table(write(1), sheet="Bok")


def test_the_job_maps_columns_and_may_itself_be_from_windows(tmp_path):
    job = sample.write_job(tmp_path, [sample.trade(book="Rates")])
    mapping = '{path = "trades.csv", columns = {desk = "Book"}}'
    job.write_bytes(
        job.read_text().replace('"trades.csv"', mapping).replace("\n", "\r\n").encode("utf-8-sig")
    )
    assert load_inputs(job).book.booked().whole()["desk", "source_desk"].row(0) == ("Rates", "Desk")


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize(("column", "mark"), [("quantity", -999), ("maturity", "1900-01-01")])
def test_the_jobs_mark_is_no_value_in_a_typed_column_either(tmp_path, form, column, mark):
    bonds = [sample.bond(), sample.bond(trade_id="marked", **{column: mark})]
    job = sample.write_job(tmp_path, bonds)
    table = pl.read_csv(tmp_path / "trades.csv", try_parse_dates=True)
    getattr(table.cast({"quantity": pl.Int64}), f"write_{form}")(tmp_path / "trades.csv")
    with pytest.raises(
        riskgrid.InputError, match=f"column {column}: has '{mark}', and so is empty"
    ):
        riskgrid.check(sample.with_settings(job, "trades", f'missing = ["{mark}"]'))
