"""Interest-rate swap: a positive `quantity` receives `rate` and pays the floating `index`.

With a `basis_index`, the leg received floats too, at that index plus `rate`.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs
from riskgrid.book.products.product import Fault, Product, Read, read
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
        months=legs.months(FLOAT_FREQUENCY),
        day_count=pl.coalesce("float_day_count", "day_count"),
    )


def received_leg(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, projection="basis", fixing="basis_fixing", overnight="basis_overnight")


def reads(market: Market) -> list[Read]:
    return [*READS, read("basis", "IR", "basis_index")]


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    yield from floating.fixed_or_floating(received_leg(trades), market)
    yield from floating.floating_leg(paid_leg(trades), market)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from legs.schedule_faults(trades, market)
    yield from floating_faults.leg_faults(paid_leg(trades), market)
    yield from floating_faults.leg_faults(received_leg(trades), market, "basis_")
    yield floating_faults.index_fault("basis_")
    yield from map(floating_faults.currency_fault, ("discount_curve", "index", "basis_index"))


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    for leg in (received_leg(trades), paid_leg(trades)):
        yield from debt.swap_leg(leg, market)


PRODUCT = Product(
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
    ),
    reads=reads,
    positions=positions,
    faults=faults,
    cost=legs.cost_by_period(legs.COST_OF_A_FLOW, FLOAT_FREQUENCY),
    ends=legs.last_payment,
    notionals=notionals,
)
