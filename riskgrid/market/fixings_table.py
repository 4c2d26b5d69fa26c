"""The table of past fixings."""

import datetime as dt
import math

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem, how_to_confirm
from riskgrid.market.fixings import SCHEMA, Fixings
from riskgrid.market.history.history import History
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table

COLUMNS = (Column("index"), Column("date", "date"), Column("value", "number"))
HIGHEST_RATE = 1.0  # beyond this, a rate has been typed in percent
# A recent fixing is far when it is this much above today's highest rate, and also twice that.
FAR_ABOVE, RECENT = 0.04, dt.timedelta(366)
LEAST_SLIP = 0.2  # an earlier fixing that is far, and lower, may be from before a cut


def read_fixings(table: Table, findings: Findings, as_of: dt.date, history: History) -> Fixings:
    rows = checked_rows(table, COLUMNS, findings).filter(pl.col("date") <= as_of)
    index, value = pl.col("index"), pl.col("value")
    is_price = index.str.starts_with("INF/")
    for column, where, message in (
        (
            "index",
            ~index.str.contains("/"),
            "is not the name of a curve, such as IR/USD or INF/EUR",
        ),
        (
            "value",
            index.str.starts_with("IR/") & (value.abs() > HIGHEST_RATE),
            "is over 100%; write rates as decimals",
        ),
        ("value", is_price & (value <= 0), "is not a positive level of a price index"),
        ("value", index.str.contains("^(FX|EQ)/") & (value <= 0), "is not a positive price"),
        (
            "date",
            is_price & (pl.col("date").dt.day() > 1),
            "is not the first day of the month that it measures",
        ),
    ):
        findings.errors += table.flag(
            rows, column, where, pl.format("{} {}", column, pl.lit(message))
        )
    findings.errors += duplicates(
        table, rows.select(ROW, date=pl.format("{} on {}", index, "date")), "date"
    )
    if not findings.errors:
        _refuse_percent(table, rows, as_of, history, findings)
    return Fixings(rows.select(list(SCHEMA)).unique(["index", "date"]).sort("index", "date"))


def _refuse_percent(
    table: Table, rows: pl.DataFrame, as_of: dt.date, history: History, findings: Findings
) -> None:
    """Refuse a rate's fixings that are in percent, which under 1% look like decimals."""
    highest: dict[str, float] = {}
    for name, level in zip(history.names.values(), abs(history.latest()).tolist(), strict=True):
        if name.kind == "IR" and not math.isnan(level):
            highest[name.curve[:6]] = max(level, highest.get(name.curve[:6], 0.0))
    index, size, date = pl.col("index"), pl.col("value").abs(), pl.col("date")
    market = index.str.head(6).replace_strict(highest, default=None, return_dtype=pl.Float64)
    is_far = (size > market + pl.max_horizontal(market, FAR_ABOVE)) & (date > as_of - RECENT)
    far = rows.filter(
        is_far,
        (size >= LEAST_SLIP) | (date == date.max().over(index)),
        ~index.is_in(list(table.confirmed())),
    )
    for row, name, value in far.unique("index", maintain_order=True)[ROW, "index", "value"].rows():
        message = (
            f"{value:g} is read as {value:.1%} where the market is at {highest[name[:6]]:.1%}, so"
            f" it looks like percent; write 0.5% or 0.005, or {how_to_confirm(name)}"
        )
        findings.unsettled.append(Problem(table.file, message, row, "value"))
