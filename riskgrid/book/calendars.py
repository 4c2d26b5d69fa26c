"""The calendars that trades name, and the table of the bank's own."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl
import polars.selectors as cs

from riskgrid.book.products.parts import legs, rare
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.trades import Book
from riskgrid.columns import Column, Rare, term
from riskgrid.dates.calendars import ROLLS, Calendars
from riskgrid.dates.centres import OwnCalendar, OwnCalendars, exceptions, why_uncovered
from riskgrid.dates.civil import Days
from riskgrid.dates.schedule import live_periods
from riskgrid.errors import Findings, Problem
from riskgrid.market.market import Market, days
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.table import Table
from riskgrid_kernels.dates import FOLLOWING
from riskgrid_kernels.periods import LEEWAY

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
    return {name: OwnCalendar(days, WEEKENDS.get(rest, ())) for name, days, rest in grouped.rows()}


def resolve_calendars(book: Book, bank_calendars: OwnCalendars, findings: Findings) -> Calendars:
    """Return the calendars that trades name. An unknown one is reported, and taken as weekends."""
    unusual_days: dict[str, list[int]] = {}
    unknown: dict[str, str] = {}
    for trades in book.by_type.values():
        for column, name in _named_calendars(trades):
            if name not in unusual_days:
                try:
                    unusual_days[name] = exceptions(name, bank_calendars)
                except ValueError as error:
                    unusual_days[name], unknown[name] = [], str(error)
            if name in unknown:
                is_named = pl.col(column) == name
                findings.errors += book.table.flag(trades, column, is_named, unknown[name])
    return Calendars(dict(sorted(unusual_days.items())))


def uncovered_dates(
    table: Table, live: Mapping[str, pl.DataFrame], market: Market, bank_calendars: OwnCalendars
) -> Iterator[Problem]:
    """Report the live trades with a date that matters in a year whose holidays are not known."""
    for type, trades in live.items():
        for column, name in _named_calendars(trades):
            named = trades.filter(pl.col(column) == name)
            starts, ends = _outer_dates(type, named, market)
            # Most books lie far within the known years, and need no schedule built here.
            widest = range(_year(starts.min() - LEEWAY), _year(ends.max() + LEEWAY) + 1)
            if not why_uncovered(name, bank_calendars, widest):
                continue
            first, last = _needed_days(type, named, column, market)
            spans = list(zip(map(_year, first), map(_year, last), strict=True))
            reasons = {
                span: why_uncovered(name, bank_calendars, range(span[0], span[1] + 1))
                for span in set(spans)
            }
            why = pl.Series("#why", [reasons[span] for span in spans], pl.String)
            message = pl.format("trade {}: {}", "trade_id", why.name)
            yield from table.flag(named.with_columns(why), column, why.is_not_null(), message)


def _named_calendars(trades: pl.DataFrame) -> Iterator[tuple[str, str]]:
    for column in COLUMNS_OF_TRADES:
        if column in trades:
            yield from ((column, name) for name in sorted(trades[column].drop_nulls().unique()))


def _year(day: int) -> int:
    return int(np.datetime64(int(day), "D").astype("M8[Y]").astype(int)) + 1970


def _outer_dates(type: str, trades: pl.DataFrame, market: Market) -> tuple[Days, Days]:
    """Return each trade's start and end, before any roll.

    A perpetual bond has no end, and is taken to need the present year alone.
    """
    dates = [name for name in ("start", "maturity") if trades.schema.get(name) == pl.Date]
    start = pl.coalesce(*dates, market.as_of)
    end = pl.max_horizontal(*dates, market.as_of)
    if type in PRODUCTS and (later := PRODUCTS[type].ticket.scheduled_until) is not None:
        end = (
            pl.max_horizontal(end, later)
            if {*later.meta.root_names()} <= {*trades.columns}
            else end
        )
    outer = trades.with_columns(start=start, end=end)
    return days(outer["start"]), days(outer["end"])


def _needed_days(type: str, trades: pl.DataFrame, column: str, market: Market) -> tuple[Days, Days]:
    """Return the first and the last day on which each trade reads the calendar in `column`."""
    starts, ends = _outer_dates(type, trades, market)
    ids = market.calendars.ids(trades[column])

    def longest(*suffixes: str) -> Days:
        names = [name for name in trades.columns if name.endswith(suffixes)]
        lags = trades.select(cs.by_name(names) & cs.integer())
        return lags.max_horizontal().fill_null(0).to_numpy() if lags.width else np.zeros_like(ids)

    if type in PRODUCTS and "day_count" in trades and "frequency" in trades:
        starts = np.maximum(starts, _running_since(trades, market))
    first = market.calendars.moved(ids, starts, by=-longest("fixing_days", "lookback_days"))
    rolls = legs.codes(trades["roll"], ROLLS) if "roll" in trades else FOLLOWING
    return first, market.calendars.moved(ids, ends, rolls, longest("payment_days"))


def _running_since(trades: pl.DataFrame, market: Market) -> Days:
    """Return the day from which holidays bear on each trade's unpaid periods, or else today."""
    since = np.full(len(trades), market.today, np.int32)
    if "maturity" not in trades:
        return since
    # A fixed coupon whose period is not adjusted depends on no day that is past.
    is_adjusted = term(trades, "adjust_accrual").ne_missing("no") | ("fixing_days" in trades)
    dated = trades.with_row_index("trade").filter(is_adjusted, pl.col("start") < market.as_of)
    for prefix in ("", "float_", "quote_"):
        if prefix + "frequency" in dated:
            step = legs.step(pl.coalesce(prefix + "frequency", "frequency"))
            leg = legs.leg(dated, step=step, **rare.shared(dated, prefix, legs.DATING))
            schedules = legs.schedules(leg, market)
            periods = live_periods(schedules, market.calendars, market.today, until=market.today)
            np.minimum.at(since, dated["trade"].to_numpy()[periods.owner], periods.begin)
    return since
