"""Floating-rate note: the dirty value of face `quantity`, over an optional issuer spread."""

from collections.abc import Iterator

import polars as pl

from riskgrid.instruments import bond
from riskgrid.instruments.parts import floating, legs
from riskgrid.instruments.product import UNDERLYING, Fault, Product
from riskgrid.market.market import Market
from riskgrid.pricers.pricer import Positions


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return floating.floating_leg(legs.leg(trades, rate="margin"), market, with_principal=True)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from legs.schedule_faults(trades, market)
    yield from floating.floating_faults(legs.leg(trades), market)
    yield floating.currency_fault("index")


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
)
