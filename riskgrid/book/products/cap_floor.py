"""Cap (`call`) or floor (`put`): an option on the floating rate of each period."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.products import swap
from riskgrid.book.products.parts import caplets, floating, floating_faults, legs, rare
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import (
    ANY_STRIKE,
    CALL_PUT,
    Booking,
    BuiltIn,
    Fault,
    read,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import is_given
from riskgrid.market.market import Market

OPTION = ("strike", "call_put")


def options(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    leg = legs.leg(trades, **{name: name for name in ("volatility", *OPTION)})
    if any(is_given(leg, own.name) for own in rare.OF_THE_INDEX):
        return caplets.with_expiries(floating.coupons(leg, market, *OPTION), market)
    periods = floating.fixed_periods(leg, market, *OPTION, "volatility", "step", "overnight")
    return caplets.with_expiries(periods, market)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from floating_faults.leg_faults(legs.leg(trades), market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    yield floating_faults.rate_strike_fault()


PRODUCT = BuiltIn(
    "cap_floor",
    columns=(
        *legs.SCHEDULE,
        ANY_STRIKE,
        CALL_PUT,
        *floating.index_columns(),
        floating.FIXING_DAYS,
        floating.DISCOUNT_CURVE,
        *rare.OF_THE_INDEX,
    ),
    reads=lambda market: [*swap.READS, read("volatility", "IRVOL", "currency")],
    positions=lambda trades, market: caplets.positions(options(trades, market)),
    faults=faults,
    cost=floating.cost_by_period(0.3),
    ends=legs.last_payment,
    notionals=lambda trades, market: [caplets.notionals(options(trades, market))],
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(strike="rate"),
)
