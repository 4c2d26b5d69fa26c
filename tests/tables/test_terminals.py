import datetime as dt

import numpy as np
import openpyxl
import pytest

from riskgrid.errors import Findings
from riskgrid.market.history.history import cube_of, factors_in
from riskgrid.market.history.series import read_series
from riskgrid.tables.source import HistoryFile, Source, sources_of
from riskgrid.tables.table import Reader

TICKERS = {"EQ/A": "A US Equity", "EQ/B": "B LN Equity"}
FIELDS = {"EQ/A": "A PX_LAST", "EQ/B": "A PX_BID"}
SHARED = "2024-01-29,1,4\n2024-01-30,2,\n2024-01-31,3,6\n"
PAIRED = "2024-01-29,1,2024-01-29,4\n2024-01-30,2,2024-01-31,6\n2024-01-31,3,,\n"
FORMS = {
    "pandas": (",EQ/A,EQ/B\n" + SHARED, {}),
    "pandas, saved twice": ("Unnamed: 0,EQ/A,EQ/B\n" + SHARED, {}),
    "row numbers": (",date,EQ/A,EQ/B\n0,2024-01-29,1,4\n1,2024-01-30,2,\n2,2024-01-31,3,6\n", {}),
    "fields below": ("Timestamp,A US Equity,B LN Equity\n,Close,Close\n" + SHARED, TICKERS),
    "units below": ("date,EQ/A,EQ/B\nunit,USD,USD\nsource,X,Y\n" + SHARED, {}),
    "tickers above": (
        "Start Date,2024-01-29\n\n,A US Equity,B LN Equity\n,Last Price,Last Price\n"
        "Dates,PX_LAST,PX_LAST\n" + SHARED,
        TICKERS,
    ),
    "three levels": (
        "Price,Close,Close\nTicker,A US Equity,B LN Equity\nDate,,\n" + SHARED,
        TICKERS,
    ),
    "two fields": (",A,A\nDates,PX_LAST,PX_BID\n" + SHARED, FIELDS),
    "pairs": ("Date,EQ/A,Date,EQ/B\n" + PAIRED, {}),
    "pairs from pandas": ("Date,A US Equity,Date.1,B LN Equity\n" + PAIRED, TICKERS),
    "pairs without names": (",EQ/A,,EQ/B\n" + PAIRED, {}),
    "tickers over pairs": (
        "A US Equity,,B LN Equity,\nDate,PX_LAST,Date,PX_LAST\n" + PAIRED,
        TICKERS,
    ),
    "a date among notes": (
        "date,loaded,EQ/A,EQ/B\n"
        + SHARED.replace(",", ",2024-02-01,", 1)
        .replace("0,2", "0,2024-02-01,2")
        .replace("1,3", "1,2024-02-01,3"),
        {},
    ),
}


FORMS["a date between series"] = (
    "date,EQ/A,updated,EQ/B\n"
    + SHARED.replace(",1,", ",1,2024-02-01,")
    .replace(",2,", ",2,2024-02-01,")
    .replace(",3,", ",3,2024-02-01,"),
    {},
)


def read(path, columns):
    findings, as_of = Findings(), dt.date(2024, 1, 31)
    source = Source(str(path), HistoryFile(path=path.name, columns=columns))
    every = list(read_series(Reader([source], as_of).whole(), findings))
    findings.raise_errors()
    return factors_in(every), cube_of(source.name, every, as_of)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("form", FORMS)
def test_exports_of_a_history_read_alike(tmp_path, form, suffix):
    (text, columns), path = FORMS[form], tmp_path / f"h.{suffix}"
    path.write_text(text)
    if suffix == "xlsx":
        book = openpyxl.Workbook()
        for line in text.splitlines():
            book.active.append([cell or None for cell in line.split(",")])
        book.save(path)
    names, history = read(path, columns)
    assert names == ["EQ/A", "EQ/B"]
    np.testing.assert_array_equal(history.rows(names), [[1, 2, 3], [4, np.nan, 6]])


@pytest.mark.parametrize(
    "time",
    [
        " 16:00 EST",
        " 4:00 PM America/New_York",
        "T23:30:00-05:00[America/New_York]",
        " 09:00:00 GMT+9",
        " 16:00 (CET)",
    ],
)
def test_a_date_counts_as_written_whatever_its_zone(tmp_path, time):
    (path := tmp_path / "h.csv").write_text(
        f"date,EQ/A\nTue Jan 30 23:00:00 JST 2024,1\n2024-01-31{time},2\n"
    )
    assert read(path, {})[1].dates.astype(str).tolist() == ["2024-01-30", "2024-01-31"]


def test_a_central_banks_rows_of_notes_above_the_levels(tmp_path):
    (tmp_path / "history.csv").write_text(
        ",KEY,KEY_FLAGS\n,Ten-year rate,\nDecimals,2,\nlast update,2024-03-15 12:00:00,\n"
        "2024-03-14,2.45,\n2024-03-15,.,No value\n"
    )
    settings = HistoryFile(path="history.csv", columns={"IR/EUR/10Y": "KEY"})
    cells = Reader(sources_of(tmp_path, settings, dt.date(2024, 3, 15))).whole().cells
    assert cells["date", "IR/EUR/10Y"].rows() == [("2024-03-14", "2.45"), ("2024-03-15", ".")]
