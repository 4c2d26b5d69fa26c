"""A swap that one side may cancel at the start of each fixed period from `first_call`."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import swap
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import calls, debt, floating, floating_faults, legs, rare
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import Booking, BuiltIn, Fault, read
from riskgrid.columns import Rare
from riskgrid.market.market import Market


def rights(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """To cancel is to enter the opposite swap."""
    held = pl.when(called_by="bank").then(1.0).otherwise(-1.0)
    return trades.with_columns(
        quantity=held * pl.col("quantity").abs(),
        sign=pl.when(held * pl.col("quantity") > 0).then(1.0).otherwise(-1.0),
        first_expiry=market.as_of,
    )


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    yield legs.fixed_leg(legs.leg(trades), market)
    yield from floating.floating_leg(swap.paid_leg(trades), market)
    yield from calls.positions(rights(trades, market), market)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from floating_faults.leg_faults(swap.paid_leg(trades), market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    yield from calls.faults(trades)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    for leg in (legs.leg(trades, projection=None), swap.paid_leg(trades)):
        yield from debt.swap_leg(leg, market)
    yield calls.notionals(rights(trades, market), market)


PRODUCT = BuiltIn(
    "callable_swap",
    columns=(
        *(*legs.SCHEDULE, legs.RATE, *swap.FLOAT_SCHEDULE, *floating.index_columns()),
        *(floating.MARGIN, floating.FIXING_DAYS, floating.DISCOUNT_CURVE),
        *(rare.RATE_STEPS, rare.MARGIN_STEPS, calls.FIRST_CALL, calls.NOTICE, calls.MEAN_REVERSION),
        Rare("called_by", required=True, choices=("bank", "counterparty")),
    ),
    reads=lambda market: [*swap.READS, read("volatility", "IRVOL", "currency")],
    positions=positions,
    faults=faults,
    cost=legs.cost_by_period(80),
    ends=legs.last_payment,
    residual_risk="other",
    notionals=notionals,
    doubts=lambda trades, market: calls.doubts(rights(trades, market), market),
    booking=Booking("otc"),
    claim=None,
)
