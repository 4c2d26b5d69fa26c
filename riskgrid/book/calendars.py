"""The calendars that trades name, and the table of the bank's own."""

import polars as pl

from riskgrid.book.trades import Book
from riskgrid.columns import Column, Rare
from riskgrid.dates.calendars import Calendars
from riskgrid.dates.centres import OwnCalendar, OwnCalendars, exceptions
from riskgrid.errors import Findings
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.table import Table

WEEKENDS = {
    "SAT-SUN": (5, 6),
    "FRI-SAT": (4, 5),
    "THU-FRI": (3, 4),
    "FRI": (4,),
    "SAT": (5,),
    "SUN": (6,),
}
COLUMNS_OF_TRADES = (
    *("calendar", "float_calendar", "quote_calendar"),
    *("fixing_calendar", "basis_fixing_calendar", "quote_fixing_calendar"),
)
COLUMNS = (Column("calendar"), Column("date", "date"), Rare("weekend", choices=tuple(WEEKENDS)))


def read_holidays(table: Table, findings: Findings) -> dict[str, OwnCalendar]:
    rows, weekend = checked_rows(table, COLUMNS, findings), pl.col("weekend")
    rows = rows.with_columns(pl.col("calendar").str.to_uppercase())
    first = weekend.drop_nulls().first()
    findings.errors += table.flag(
        rows, "weekend", weekend != first.over("calendar"), "differs from an earlier row's"
    )
    grouped = rows.group_by("calendar").agg(pl.col("date").to_physical(), first)
    return {name: OwnCalendar(days, WEEKENDS.get(own, ())) for name, days, own in grouped.rows()}


def resolve_calendars(book: Book, own: OwnCalendars, findings: Findings) -> Calendars:
    """A trade with an unknown calendar is reported, and checked further as if on weekends."""
    found: dict[str, list[int]] = {}
    unknown: dict[str, str] = {}
    for trades in book.by_type.values():
        for column in (name for name in COLUMNS_OF_TRADES if name in trades):
            for name in sorted(trades[column].drop_nulls().unique()):
                if name not in found:
                    try:
                        found[name] = exceptions(name, own)
                    except ValueError as error:
                        found[name], unknown[name] = [], str(error)
                if name in unknown:
                    is_named = pl.col(column) == name
                    findings.errors += book.table.flag(trades, column, is_named, unknown[name])
    return Calendars(dict(sorted(found.items())))
