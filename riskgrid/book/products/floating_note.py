"""Floating-rate note: the dirty value of face `quantity`, over an optional issuer spread."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import bond
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import debt, floating, floating_faults, legs
from riskgrid.book.products.product import UNDERLYING, Booking, Fault, Product
from riskgrid.market.market import Market


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return floating.floating_leg(legs.leg(trades, rate="margin"), market, with_principal=True)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from legs.schedule_faults(trades, market)
    yield from floating_faults.leg_faults(legs.leg(trades), market)
    yield floating_faults.currency_fault("index")


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    issue = pl.lit("floating ") + debt.issue(coupon="margin")
    own = debt.floating_debt(legs.leg(trades, rate="margin"), market)
    yield own
    # Its specific risk runs to maturity, not to the next reset.
    yield NotionalLegs(
        "credit", legs_table(trades, date="maturity", name="spread", issue=issue), own.positions
    )


PRODUCT = Product(
    "floating_note",
    columns=(
        *legs.SCHEDULE,
        *floating.index_columns(),
        floating.MARGIN,
        floating.FIXING_DAYS,
        UNDERLYING.optional(),
    ),
    reads=lambda market: [*bond.READS, floating.curve_read("projection", "index")],
    positions=positions,
    faults=faults,
    cost=legs.cost_by_period(3 * legs.COST_OF_A_FLOW),
    at_default=bond.at_default,
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("cash", "credit"),
)
