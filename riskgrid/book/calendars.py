"""The holidays of the calendars that trades name."""

from collections.abc import Mapping
from functools import cache

import holidays
import polars as pl

from riskgrid.book.trades import Book
from riskgrid.columns import Column
from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import day_number
from riskgrid.errors import Findings, did_you_mean
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.table import Table

COLUMNS = (Column("calendar"), Column("date", "date"))
ALIASES = {"TARGET": "XECB"}
WEEKENDS = "WEEKENDS"
YEARS = range(1990, 2101)


def read_holidays(table: Table, findings: Findings) -> dict[str, list[int]]:
    rows = checked_rows(table, COLUMNS, findings)
    grouped = rows.group_by(pl.col("calendar").str.to_uppercase()).agg(pl.col("date").to_physical())
    return dict(grouped.rows())


def resolve_calendars(book: Book, own: Mapping[str, list[int]], findings: Findings) -> Calendars:
    """A trade with an unknown calendar is reported, and checked further as if on weekends."""
    found = {}
    for trades in (some for some in book.by_type.values() if "calendar" in some):
        for name in sorted(trades["calendar"].drop_nulls().unique()):
            try:
                found[name] = sorted(closed_days(name, own))
            except ValueError as error:
                found[name] = []
                findings.errors += book.table.flag(
                    trades, "calendar", pl.col("calendar") == name, str(error)
                )
    return Calendars(dict(sorted(found.items())))


def closed_days(name: str, own: Mapping[str, list[int]]) -> set[int]:
    """Of one calendar, or of several joined by plus signs."""
    return {day for part in name.split("+") for day in _closed(part, own)}


def _closed(name: str, own: Mapping[str, list[int]]) -> list[int]:
    name = name.strip().upper()
    markets = {*holidays.list_supported_financial(), *ALIASES}
    if name not in {*markets, *own, WEEKENDS}:
        hint = did_you_mean(name, [*own, *markets]) or "; use a market such as TARGET, USNY or XLON"
        raise ValueError(f"'{name}' is not a calendar{hint}")
    return [*own.get(name, []), *(_published(name) if name in markets else [])]


@cache
def _published(name: str) -> list[int]:
    market = holidays.financial_holidays(ALIASES.get(name, name), years=YEARS)
    if market.weekend != {5, 6}:
        raise ValueError(f"{name} does not close on Saturday and Sunday, which every calendar must")
    return [day_number(day) for day in market]
