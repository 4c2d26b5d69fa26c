"""Zero-coupon inflation swap: a positive `quantity` receives `rate`, compounded yearly.

It pays the rise in a monthly price index, observed `lag_months` before `start` and `maturity`.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import floating, floating_faults, legs
from riskgrid.book.products.product import MATURITY, Fault, Product, Read, curve_name
from riskgrid.columns import Column
from riskgrid.dates.civil import Days, from_month_and_day, month_and_day
from riskgrid.dates.day_count import DAY_COUNTS, year_fractions
from riskgrid.market.market import Market, days

CURVE_LAG = 3  # a curve grows from the index of this many months before `as_of`
COLUMNS = (
    legs.START,
    MATURITY,
    legs.RATE,
    legs.SIMPLE_DAY_COUNT,
    *legs.CALENDAR,
    Column("index", required=False),
    Column("lag_months", "integer", required=False, between=(0, 12)),
    floating.DISCOUNT_CURVE,
)


def reads(market: Market) -> list[Read]:
    inflation = Read("inflation", curve_name("INF", pl.coalesce("index", "currency")), "index")
    return [floating.curve_read("discount", "discount_curve"), inflation]


def observed(trades: pl.DataFrame, date: str, market: Market) -> pl.DataFrame:
    """The index for a date, as a published `level` of some `month` grown until `grown_to`."""

    def month_before(when: Days, lag: Days | int) -> Days:
        return from_month_and_day(month_and_day(when)[0] - lag, 1)

    wanted = month_before(days(trades[date]), trades["lag_months"].fill_null(CURVE_LAG).to_numpy())
    base = month_before(np.array(market.today), CURVE_LAG)
    is_past = (wanted <= base) | ~np.isnan(market.fixing(trades["inflation"], wanted))
    month = np.where(is_past, wanted, base)
    return trades.select("trade", "inflation").with_columns(
        month=pl.Series(month).cast(pl.Date),
        level=market.fixing(trades["inflation"], month),
        grown_to=pl.Series(market.today + wanted - month).cast(pl.Date),
    )


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    first, last = (observed(trades, date, market) for date in ("start", "maturity"))
    years = year_fractions(
        legs.codes(trades["day_count"], DAY_COUNTS), days(trades["start"]), days(trades["maturity"])
    )
    flows = trades.with_columns(
        pay=pl.Series(legs.last_payment(trades, market)).cast(pl.Date),
        fixed=trades["quantity"] * (1 + column(trades, "rate")) ** years,
        indexed=-trades["quantity"] * last["level"] / first["level"],
        begin=first["grown_to"],
        end=last["grown_to"],
    )
    return [
        payments(flows, "fixed", "pay"),
        projected(flows, "indexed", "pay", "inflation", "begin", "end"),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from legs.schedule_faults(trades, market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    yield Fault("rate", pl.col("rate") <= -1, "a rate of -100% or less cannot compound")
    for date in ("start", "maturity"):
        lacking = observed(trades, date, market).filter(pl.col("level").is_nan())
        yield floating_faults.missing_fixings(lacking, "inflation", "month", date)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """Each side is one payment at maturity, worth what the side is."""
    for side, sign in zip(positions(trades, market), (1, -1), strict=True):
        table = legs_table(trades, date="maturity", notional=sign * pl.col("quantity"))
        yield NotionalLegs("debt", table, [side])


PRODUCT = Product(
    "inflation_swap",
    COLUMNS,
    reads,
    positions,
    faults,
    cost=0.3,
    ends=legs.last_payment,
    notionals=notionals,
)
