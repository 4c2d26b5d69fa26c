"""Forward rate agreement: a positive `quantity` buys, and so pays `rate`.

It settles at `start`, for the period's interest discounted at the floating rate.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import swap
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import MATURITY, Booking, BuiltIn, Fault
from riskgrid.book.products.ticket import Ticket
from riskgrid.market.market import Market


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    period = floating.fixed_periods(legs.leg(trades, step=legs.ONE_PERIOD), market)
    # N (F - K) tau / (1 + F tau) = N - N (1 + K tau) / (1 + F tau)
    owed = -(pl.col("quantity") + legs.COUPON) / pl.col("growth")
    return [
        payments(period, "quantity", "begin"),
        projected(period, owed, "begin", "projection", "end", "projected_from"),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from floating_faults.leg_faults(legs.leg(trades, step=legs.ONE_PERIOD), market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    borrowed = legs.leg(trades, quantity=-pl.col("quantity"), step=legs.ONE_PERIOD)
    return debt.forward_deposit(borrowed, market, "fra")


PRODUCT = BuiltIn(
    "fra",
    columns=(
        legs.START,
        MATURITY,
        legs.RATE,
        legs.SIMPLE_DAY_COUNT,
        *legs.CALENDAR,
        *floating.index_columns()[:2],
        floating.FIXING_DAYS,
        floating.DISCOUNT_CURVE,
    ),
    reads=lambda market: swap.READS,
    positions=positions,
    faults=faults,
    cost=0.3,
    ends=lambda trades, market: legs.last_payment(trades, market, "start"),
    notionals=notionals,
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(fixed_leg="paid"),
)
