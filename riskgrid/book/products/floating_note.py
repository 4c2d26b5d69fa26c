"""Floating-rate note: the dirty value of face `quantity`, over an optional issuer spread."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import bond
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import debt, floating, floating_faults, legs, prices, rare
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import UNDERLYING, Booking, BuiltIn, Claim, Fault
from riskgrid.columns import term
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats


def leg_of(trades: pl.DataFrame) -> pl.DataFrame:
    steps = term(trades, "margin_steps")
    return legs.leg(trades, rate="margin", rate_steps=steps, **floating.own_terms(trades))


def flows(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return floating.floating_leg(leg_of(trades), market, with_principal=True)


def at_price(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    def dirty(units: pl.DataFrame, market: Market) -> Floats:
        return prices.floating_dirty(leg_of(units), units["clean_price"], market)

    return prices.with_own_spreads(trades, market, flows, dirty)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from floating_faults.leg_faults(leg_of(trades), market)
    yield floating_faults.currency_fault("index")


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    leg = leg_of(at_price(trades, market))
    yield from debt.floating_debt(leg, market)
    yield from debt.coupon_options(leg, market)

    def credit(leg: pl.DataFrame) -> NotionalLegs:
        """Its specific risk runs to maturity, not to the next reset."""
        table = legs_table(leg, date="maturity", name="spread", issue=debt.issue(leg))
        return NotionalLegs("credit", table, debt.floating_flows(leg, market))

    yield debt.with_bullets(credit, leg, market, drawn=None)


PRODUCT = BuiltIn(
    "floating_note",
    columns=(
        *legs.SCHEDULE,
        *floating.index_columns(),
        floating.MARGIN,
        floating.FIXING_DAYS,
        UNDERLYING.optional(),
        *(*rare.FLOATING, rare.MARGIN_STEPS, rare.CLEAN_PRICE),
    ),
    reads=lambda market: [
        *bond.READS,
        floating.curve_read("projection", "index"),
        *floating.volatility_reads(),
    ],
    positions=lambda trades, market: flows(at_price(trades, market), market),
    faults=faults,
    cost=floating.cost_by_period(3 * legs.COST_OF_A_FLOW),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("cash", "credit"),
    doubts=prices.bond_doubts,
    residual_risk="none",
    claim=Claim(),
)
