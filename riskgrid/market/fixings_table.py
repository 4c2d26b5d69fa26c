"""The table of past fixings."""

import datetime as dt

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings
from riskgrid.market.fixings import SCHEMA, Fixings
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table

COLUMNS = (Column("index"), Column("date", "date"), Column("value", "number"))
HIGHEST_RATE = 1.0  # beyond this, a rate has been typed in percent


def read_fixings(table: Table, findings: Findings, as_of: dt.date) -> Fixings:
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
    return Fixings(rows.select(list(SCHEMA)).unique(["index", "date"]).sort("index", "date"))
