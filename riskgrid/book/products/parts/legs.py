"""Coupon legs: their columns, their periods, and their fixed payments.

A leg is a table with a row a trade and the columns of `FIELDS`, whichever of a product's own
columns they came from.
"""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products.parts.amortisation import outstanding, step_faults
from riskgrid.book.products.product import MATURITY, Fault
from riskgrid.columns import Column, Field, expression
from riskgrid.dates.calendars import ROLLS
from riskgrid.dates.civil import Days
from riskgrid.dates.day_count import BY_DATES, DAY_COUNTS
from riskgrid.dates.schedule import FREQUENCIES, LONGEST_LAG, live_periods
from riskgrid.grouping import integers, places
from riskgrid.market.market import Market, days
from riskgrid_kernels.dates import Schedules


def flag(name: str) -> Column:
    return Column(name, required=False, choices=("yes", "no"))


def lag(name: str) -> Column:
    return Column(name, "integer", required=False, between=(0, LONGEST_LAG))


START = Column("start", "date")
RATE = Column("rate", "number")
FREQUENCY = Column("frequency", choices=tuple(FREQUENCIES))
DAY_COUNT = Column("day_count", choices=DAY_COUNTS)
SIMPLE_DAY_COUNT = Column("day_count", choices=BY_DATES)
CALENDAR = (Column("calendar", required=False), Column("roll", required=False, choices=ROLLS))
CONVENTIONS = (*CALENDAR, flag("end_of_month"), flag("adjust_accrual"), lag("payment_days"))
SCHEDULE = (
    START,
    MATURITY,
    FREQUENCY,
    DAY_COUNT,
    *CONVENTIONS,
    Column("amortisation", required=False),
)

ONE_PERIOD = pl.lit(1200)  # months; longer than any trade's only period
FIELDS = {
    **dict.fromkeys(("trade", "quantity", "currency", "discount", "spread", "projection")),
    **dict.fromkeys(("start", "maturity", "months")),
    **dict.fromkeys(("rate", "fixing"), pl.Float64),
    **dict.fromkeys(("payment_days", "fixing_days"), pl.Int32),
    **dict.fromkeys(("day_count", "calendar", "roll", "end_of_month", "adjust_accrual"), pl.String),
    **dict.fromkeys(("overnight", "amortisation"), pl.String),
}
COST_OF_A_FLOW = 0.05
MOST_PERIODS = 1500


def months(frequency: Field = "frequency") -> pl.Expr:
    return expression(frequency).replace_strict(FREQUENCIES, return_dtype=pl.Int32)


def leg(trades: pl.DataFrame, **fields: Field) -> pl.DataFrame:
    """A leg from the trades' columns of the same names, or from `fields` where given."""
    fields = (
        {name: name if name in trades else None for name in FIELDS} | {"months": months()} | fields
    )
    chosen = {name: expression(field) for name, field in fields.items()}
    return trades.select(
        **{n: e.cast(kind) if (kind := FIELDS.get(n)) else e for n, e in chosen.items()}
    )


def codes(values: pl.Series, choices: tuple[str, ...]) -> Days:
    """Places among `choices`; an empty cell takes the first."""
    return places(values, pl.Enum(choices), 0)


def schedules(leg: pl.DataFrame, market: Market) -> Schedules:
    return Schedules(
        days(leg["start"]),
        days(leg["maturity"]),
        column(leg, "months"),
        market.calendars.ids(leg["calendar"]),
        codes(leg["roll"], ROLLS),
        codes(leg["end_of_month"], ("no", "yes")),
        1 - codes(leg["adjust_accrual"], ("yes", "no")),
        integers(leg["payment_days"], 0),
        codes(leg["day_count"], DAY_COUNTS),
    )


def periods(
    leg: pl.DataFrame, market: Market, *keep: str, until: int | None = None
) -> pl.DataFrame:
    """A row an unpaid period: `begin`, `end`, `pay`, `accrual` and the notional in `quantity`.

    `row` is its row of `leg`, which also gives it curves, `rate` and the columns `keep`.
    """
    row, begin, end, pay, accrual = live_periods(
        schedules(leg, market), market.calendars, market.today, until
    )
    rows = pl.Series("row", row.view(np.uint32))
    quantity = column(leg, "quantity").take(row)
    if leg["amortisation"].count():
        quantity *= outstanding(leg["amortisation"], row, (begin + end) // 2)
    own = [rows, pl.Series("quantity", quantity), pl.Series("accrual", accrual)]
    shared = leg["trade", "currency", "discount", "spread", "rate", *keep][rows]
    return shared.hstack([*own, *date_columns(begin=begin, end=end, pay=pay)])


def date_columns(**named: Days) -> list[pl.Series]:
    return [pl.Series(name, values).cast(pl.Date) for name, values in named.items()]


COUPON = pl.col("quantity") * pl.col("rate") * pl.col("accrual")
# What is repaid at each period's end: the fall in notional, and at the last all that is left.
CONTINUES = (pl.col("row").shift(-1) == pl.col("row")).fill_null(False)
REPAID = pl.col("quantity") - pl.when(CONTINUES).then(pl.col("quantity").shift(-1)).otherwise(0.0)


def fixed_leg(leg: pl.DataFrame, market: Market, *, with_principal: bool = False) -> Positions:
    return payments(periods(leg, market), COUPON + REPAID if with_principal else COUPON, "pay")


def last_payment(trades: pl.DataFrame, market: Market, maturity: str = "maturity") -> Days:
    """Rolled and lagged, so a trade that matures on a holiday lives until it is paid."""
    if not trades["calendar"].count():
        return days(trades[maturity])
    lag = integers(trades["payment_days"], 0) if "payment_days" in trades else 0
    calendar, roll = market.calendars.ids(trades["calendar"]), codes(trades["roll"], ROLLS)
    return market.calendars.moved(calendar, days(trades[maturity]), roll, lag)


def schedule_faults(
    trades: pl.DataFrame, market: Market, maturity: str = "maturity"
) -> Iterator[Fault]:
    if "start" in trades:
        message = pl.format("the start, {}, is not before the maturity, {}", "start", maturity)
        yield Fault("start", pl.col("start") >= pl.col(maturity), message)
    if {"start", "frequency"} <= set(trades.columns):
        shortest = pl.min_horizontal(
            months(name) for name in trades.columns if name.endswith("frequency")
        )
        count = (pl.col(maturity) - pl.col("start")).dt.total_days() / (30.4 * shortest)
        yield Fault(
            "frequency", count > MOST_PERIODS, f"its schedule has over {MOST_PERIODS:,} periods"
        )
    for name in sorted({"rate", "quote_rate", "fixing", "margin"} & set(trades.columns)):
        yield Fault(
            name, pl.col(name).abs() > 1, "give it as a decimal, or with a percent sign: 3% is 0.03"
        )
    unnamed = pl.col("calendar").is_null()
    yield Fault("roll", unnamed & (pl.col("roll") != "unadjusted"), "a roll needs a calendar")
    for name in sorted({"payment_days", "fixing_days"} & set(trades.columns)):
        yield Fault(name, unnamed & (pl.col(name) > 0), "a lag in business days needs a calendar")
    if "amortisation" in trades:
        yield from step_faults(trades)


def cost_by_period(each: float, frequency: Field = "frequency") -> Callable[[Market], pl.Expr]:
    def cost(market: Market) -> pl.Expr:
        months_left = (pl.col("maturity") - market.as_of).dt.total_days().clip(0) / 30
        return each * (2 + months_left / months(frequency))

    return cost
