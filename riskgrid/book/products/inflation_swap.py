"""Zero-coupon inflation swap: a positive `quantity` receives `rate`, compounded yearly.

It pays the rise in a monthly price index, observed `lag_months` before `start` and `maturity`.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import floating, floating_faults, inflation, legs
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import MATURITY, Booking, BuiltIn, Fault, Read
from riskgrid.book.products.ticket import BOUGHT_OR_SOLD, Ticket
from riskgrid.market.market import Market, days

COLUMNS = (
    legs.START,
    MATURITY,
    legs.RATE,
    legs.SIMPLE_DAY_COUNT,
    *legs.CALENDAR,
    *inflation.COLUMNS,
    floating.DISCOUNT_CURVE,
)


def reads(market: Market) -> list[Read]:
    return [floating.curve_read("discount", "discount_curve"), inflation.READ]


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    dates = days(trades["start"]), days(trades["maturity"])
    first, last = (inflation.observed(trades, own, market) for own in dates)
    years = legs.fractions(trades, *dates, market, is_final=True)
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
    yield from schedule_faults(trades, market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    yield Fault("rate", pl.col("rate") <= -1, "a rate of -100% or less cannot compound")
    for date in ("start", "maturity"):
        lacking = inflation.observed(trades, days(trades[date]), market).filter(
            pl.col("level").is_nan()
        )
        yield floating_faults.missing_fixings(lacking, "inflation", "month", date)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """Each side is one payment at maturity, worth what the side is."""
    for side, sign in zip(positions(trades, market), (1, -1), strict=True):
        table = legs_table(trades, date="maturity", notional=sign * pl.col("quantity"))
        yield NotionalLegs("debt", table, [side])


PRODUCT = BuiltIn(
    "inflation_swap",
    COLUMNS,
    reads,
    positions,
    faults,
    cost=0.3,
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(rates="inflation", fixed_leg="received", unclear_sides=BOUGHT_OR_SOLD),
)
