"""Write a table in forms drawn at random, and read it back."""

import csv
import datetime as dt
import gzip
import io
import unicodedata
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.source import Source, TableFile
from riskgrid.tables.table import Reader

COLUMNS = (
    Column("trade_id"),
    Column("desk"),
    Column("amount", "number"),
    Column("rate", "number", required=False),
    Column("maturity", "date"),
)
DESKS = {"cp932": "金利デスク", "cp1252": "Société Générale"}
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y%m%d",
    "%d-%b-%Y",
    "%B %d, %Y",
    "serial",
    "era",
]
rows = st.lists(
    st.tuples(
        st.sampled_from(["007", "NA", "1E5", "a;b", 'say "x"', "1,5", "two\nlines"]),
        st.decimals(-(10**9), 10**9, places=2),
        st.none() | st.decimals(-1, 1, places=5),
        st.dates(dt.date(2019, 5, 1), dt.date(2080, 1, 1)),
    ),
    max_size=6,
)
forms = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp932", "cp1252"]
        ),
        "separator": st.sampled_from(",;\t|"),
        "marks": st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("", ",")]),
        "negative": st.sampled_from(["-{}", "({})", "{}-"]),
        "date": st.sampled_from(DATES),
        "missing": st.sampled_from(["", "N/A", "-", "NULL"]),
        "header": st.sampled_from(
            [
                str,
                str.upper,
                lambda name: name.title().replace("_", " "),
                lambda name: name.title().replace("_", ""),
            ]
        ),
        "line": st.sampled_from(["\n", "\r\n"]),
        **{
            name: st.booleans()
            for name in ("percent", "title", "blank", "trailing", "gzip", "wide")
        },
    }
)


def number(value, form):
    digits = f"{abs(value):,f}".translate(
        str.maketrans(dict(zip(",.", form["marks"], strict=True)))
    )
    if form["wide"] and form["encoding"] != "cp1252":
        digits = "".join(
            unicodedata.lookup(f"FULLWIDTH {unicodedata.name(c)}") if c.isdigit() else c
            for c in digits
        )
    return form["negative"].format(digits) if value < 0 else digits


def date(day, form):
    if form["date"] == "serial":
        return str((day - dt.date(1899, 12, 30)).days)
    return (
        f"R{day.year - 2018}.{day.month}.{day.day}"
        if form["date"] == "era"
        else day.strftime(form["date"])
    )


def saved(table, desk, form):
    def rate(value):
        if value is None:
            return form["missing"]
        return number(value * 100, form) + "%" if form["percent"] else number(value, form)

    lines = [[form["header"](column.name) for column in COLUMNS]]
    for id, amount, own, day in table:
        lines += [
            [id, desk, number(amount, form), rate(own), date(day, form)],
            *[[]] * form["blank"],
        ]
    text = io.StringIO()
    titles = [["Positions, as reported"], ["Date", "today"], []] * form["title"]
    writer = csv.writer(text, delimiter=form["separator"], lineterminator=form["line"])
    writer.writerows(titles + [line + [""] * form["trailing"] for line in lines])
    data = text.getvalue().encode(form["encoding"])
    return gzip.compress(data) if form["gzip"] else data


@settings(max_examples=300)
@given(rows, forms, st.sampled_from([400, -1]))
def test_a_table_reads_back_as_it_was(table, form, size):
    table = [
        ("first", Decimal("0.25"), None, dt.date(2030, 1, 31)),
        *table,
    ]  # it settles marks and order
    desk = DESKS.get(form["encoding"], "為替 Zürich")
    reader = Reader([Source("t", TableFile(path=""), saved(table, desk, form))])
    findings = Findings()
    found = [
        row
        for part in reader.batches(size)
        for row in checked_rows(part, COLUMNS, findings).drop(ROW).rows()
    ]
    assert not findings.errors
    assert found == [
        (id, desk, float(amount), rate if rate is None else float(rate), day)
        for id, amount, rate, day in table
    ]
