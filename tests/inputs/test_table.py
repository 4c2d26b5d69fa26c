import polars as pl
import pytest

import riskgrid
from riskgrid.columns import ROW
from riskgrid.inputs.table import read_table
from tests import sample
from tests.terms import TERMS, random_trades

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
    "no last newline": CLEAN.rstrip().encode(),
}
REFUSED = {
    "t.csv: is empty": b"\n",
    "row 3: has 1 cells; the header has 2": b"a,b\n1,2\n3\n",
    "row 2: has 3 cells; the header has 2": b"a,b\n1,2,3\n4,5\n",
    "column a: appears twice": b"a,A\n1,2\n",
    "column number 2: has values but no name": b"a,\n1,2\n",
    "row 2: is not UTF-8": "a\nZürich\n".encode("cp1252"),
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


def test_a_point_that_may_mark_thousands_is_refused(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("amount;rate\n100;1\n2.000;1\n")
    with pytest.raises(riskgrid.InputError, match=r"row 3, column amount: the point in '2\.000'"):
        read_table(path)
    path.write_text("amount;rate\n100;0.125\n2.000;1\n")
    assert read_table(path).cells["amount"].to_list() == ["100", "2.000"]
