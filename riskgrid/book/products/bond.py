"""Fixed-rate bond: the dirty value of face `quantity`, over an optional issuer spread."""

from dataclasses import replace

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, legs, prices, rare
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import (
    UNDERLYING,
    Booking,
    BuiltIn,
    Claim,
    found_in,
    read,
)
from riskgrid.dates.civil import LATEST
from riskgrid.market.market import Market

READS = (read("discount", "IR", "currency"), read("spread", "CS", "underlying"))
COLUMNS = (
    *legs.SCHEDULE,
    legs.RATE,
    UNDERLYING.optional(),
    *(rare.RATE_STEPS, *rare.OF_BONDS, rare.CLEAN_PRICE),
)


def flows(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [legs.fixed_leg(legs.leg(trades), market, with_principal=True)]


def at_price(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    return prices.with_own_spreads(trades, market, flows, prices.fixed_dirty)


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return flows(at_price(trades, market), market)


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    leg = legs.leg(at_price(trades, market))
    return [debt.fixed_debt(leg, market, issue=debt.issue(leg))]


def _dated(perpetuals: pl.DataFrame) -> pl.DataFrame:
    """As bonds that are repaid on a coupon date in the last years that have dates."""
    anchor = pl.coalesce(pl.col("^first_coupon$"), "start")
    years = (LATEST.year - 1 - anchor.dt.year()) // 4 * 4  # so that a leap day stays one
    return perpetuals.with_columns(maturity=anchor.dt.offset_by(pl.format("{}y", years)))


PRODUCT = BuiltIn(
    "bond",
    columns=(*COLUMNS, rare.FIXED_COMPOUNDING),
    reads=lambda market: READS,
    positions=positions,
    faults=schedule_faults,
    cost=legs.cost_by_period(legs.COST_OF_A_FLOW),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("cash", "credit"),
    doubts=prices.bond_doubts,
    residual_risk="none",
    claim=Claim(),
)
PERPETUAL = replace(
    PRODUCT,
    type="perpetual_bond",
    columns=[own for own in COLUMNS if own.name not in ("maturity", "last_regular_coupon")],
    positions=lambda trades, market: positions(_dated(trades), market),
    faults=lambda trades, market: found_in(own := _dated(trades), schedule_faults(own, market)),
    cost=lambda market: (
        legs.COST_OF_A_FLOW * 12 * (LATEST.year - market.as_of.year) / legs.months()
    ),
    ends=lambda trades, market: legs.last_payment(_dated(trades), market),
    notionals=lambda trades, market: notionals(_dated(trades), market),
    claim=Claim(seniority="non_senior"),  # nearly all perpetuals are capital instruments
    doubts=lambda trades, market: found_in(own := _dated(trades), prices.bond_doubts(own, market)),
)
