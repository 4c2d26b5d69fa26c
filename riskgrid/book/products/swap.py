"""Interest-rate swap: a positive `quantity` receives `rate` and pays the floating `index`.

With a `basis_index`, the leg received floats too, at that index plus `rate`.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs, rare
from riskgrid.book.products.parts.schedule_faults import schedule_faults, second_leg_faults
from riskgrid.book.products.product import Booking, BuiltIn, Fault, Read, read
from riskgrid.book.products.ticket import BOUGHT_OR_SOLD, Ticket
from riskgrid.columns import term
from riskgrid.market.market import Market

FLOAT_SCHEDULE = (
    replace(legs.FREQUENCY, name="float_frequency", required=False),
    replace(legs.DAY_COUNT, name="float_day_count", required=False),
)
FLOAT_FREQUENCY = pl.coalesce("float_frequency", "frequency")
READS = (
    floating.curve_read("discount", "discount_curve"),
    floating.curve_read("projection", "index"),
)


def paid_leg(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(
        trades,
        quantity=-pl.col("quantity"),
        rate="margin" if "margin" in trades else None,
        rate_steps=term(trades, "margin_steps"),
        fixed_compounding=None,
        step=legs.step(FLOAT_FREQUENCY),
        day_count=pl.coalesce("float_day_count", "day_count"),
        **rare.shared(trades, "float_", legs.DATING) | floating.own_terms(trades),
    )


def received_leg(trades: pl.DataFrame) -> pl.DataFrame:
    index = {"projection": "basis", "fixing": "basis_fixing", "overnight": "basis_overnight"}
    return legs.leg(trades, **index | floating.own_terms(trades, "basis_"))


def reads(market: Market) -> list[Read]:
    surfaces = *floating.volatility_reads(), *floating.volatility_reads("basis_")
    return [*READS, read("basis", "IR", "basis_index"), *surfaces]


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    yield from floating.fixed_or_floating(received_leg(trades), market)
    yield from floating.floating_leg(paid_leg(trades), market)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from second_leg_faults(trades, paid := paid_leg(trades), "float_", market)
    yield from floating_faults.leg_faults(paid, market)
    yield from floating_faults.leg_faults(received_leg(trades), market, "basis_")
    yield floating_faults.index_fault("basis_")
    yield from floating_faults.fixed_only(trades, "fixed_compounding", "basis_index")
    yield from map(floating_faults.currency_fault, ("discount_curve", "index", "basis_index"))


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    for leg in (received_leg(trades), paid_leg(trades)):
        yield from debt.swap_leg(leg, market)


PRODUCT = BuiltIn(
    "swap",
    columns=(
        *legs.SCHEDULE,
        legs.RATE,
        *FLOAT_SCHEDULE,
        *floating.index_columns(),
        *floating.index_columns("basis_"),
        floating.MARGIN,
        floating.FIXING_DAYS,
        floating.DISCOUNT_CURVE,
        *(rare.RATE_STEPS, rare.MARGIN_STEPS, rare.FIXED_COMPOUNDING, *rare.FLOATING),
        *rare.prefixed("float_", legs.DATING),
        *rare.prefixed("basis_", (*rare.FLOATING, floating.FIXING_DAYS)),
    ),
    reads=reads,
    positions=positions,
    faults=faults,
    cost=floating.cost_by_period(legs.COST_OF_A_FLOW, FLOAT_FREQUENCY),
    ends=legs.last_of_both("float_"),
    notionals=notionals,
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(fixed_leg="received", unclear_sides=BOUGHT_OR_SOLD),
)
