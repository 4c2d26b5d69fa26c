"""Total return swap on face `quantity` of a fixed-rate bond, from the dirty price `strike` per 100.

A positive `quantity` receives the coupons, and the change in price at `maturity`; it pays the index
plus `margin` on the initial value. That is the bond, bought with a floating loan.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import bond
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs, rare
from riskgrid.book.products.parts.schedule_faults import (
    dating_faults,
    month_end_doubts,
    schedule_faults,
)
from riskgrid.book.products.product import (
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
    Claim,
    Fault,
    found_in,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Column, term
from riskgrid.market.market import Market

OF_THE_BOND = (legs.START, legs.FREQUENCY, legs.DAY_COUNT)
COLUMNS = (
    *(own for own in legs.SCHEDULE if own.name != "amortisation"),
    *(STRIKE, UNDERLYING.optional(), legs.RATE, Column("bond_maturity", "date")),
    *(replace(own, required=True) for own in rare.prefixed("bond_", OF_THE_BOND)),
    rare.flag("bond_end_of_month"),
    *(*floating.index_columns(), floating.MARGIN, floating.FIXING_DAYS, *rare.OF_THE_INDEX),
)
LENT = pl.col("quantity") * pl.col("strike") / 100


def reference_bond(trades: pl.DataFrame) -> pl.DataFrame:
    terms = {name: f"bond_{name}" for name in ("start", "maturity", "frequency", "day_count")}
    shared = ("trade", "quantity", "currency", "discount", "spread", "rate")
    return trades.select(*shared, **terms, end_of_month=term(trades, "bond_end_of_month"))


def bond_leg(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(reference_bond(trades))


def funding_leg(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, quantity=-LENT, rate="margin", spread=None)


def received(trades: pl.DataFrame, market: Market) -> Positions:
    """The bond's payments once the swap has started."""
    periods = legs.periods(bond_leg(trades), market)
    is_within = periods["pay"] > trades["start"][periods["row"]]
    return payments(periods.filter(is_within), legs.COUPON + legs.REPAID, "pay")


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [
        received(trades, market),
        *floating.floating_leg(funding_leg(trades), market, with_principal=True),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from floating_faults.leg_faults(funding_leg(trades), market)
    yield floating_faults.currency_fault("index")
    yield Fault("strike", pl.col("strike") < 2, "give a price per 100 of face value")
    yield Fault(
        "bond_start", pl.col("bond_start") > pl.col("start"), "the bond starts after the swap"
    )
    yield Fault(
        "bond_maturity",
        pl.col("bond_maturity") < pl.col("maturity"),
        "the bond matures before the swap",
    )
    yield from dating_faults(bond_leg(trades), market, "bond_")


def doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    return found_in(own := reference_bond(trades), month_end_doubts(own, market), "bond_")


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    held = debt.fixed_debt(leg := bond_leg(trades), market, issue=debt.issue(leg))
    yield held._replace(positions=[received(trades, market)])
    yield from debt.swap_leg(funding_leg(trades), market)


PRODUCT = BuiltIn(
    "total_return_swap",
    COLUMNS,
    lambda market: [*bond.READS, floating.curve_read("projection", "index")],
    positions,
    faults,
    cost=lambda market: 2.0 + floating.cost_by_period(legs.COST_OF_A_FLOW)(market),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("otc", "credit"),
    doubts=doubts,
    residual_risk="none",
    claim=Claim(),
    ticket=Ticket(strike="per_hundred"),
)
