"""A fixed-rate bond that its issuer may repay on each coupon date from `first_call`."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.pricer import Positions, column, values_today
from riskgrid.book.products import bond
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import calls, debt, legs, prices
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.parts.steps import step_faults
from riskgrid.book.products.product import (
    Booking,
    BuiltIn,
    Claim,
    Fault,
    LacksVolatility,
    read,
)
from riskgrid.columns import Rare, is_given
from riskgrid.grouping import add
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats

STEPS, TOLERANCE = 30, 1e-10  # of the secant method, on the logarithm of the price
CALL_TERMS = ("first_call", "call_price", "call_schedule", "notice_days")
READS = (
    *bond.READS,
    read("volatility", "IRVOL", "currency"),
    read("spread_volatility", "CSVOL", "underlying", optional=True),
)


def rights(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The holder has sold it. A call today would be a flow that is gone."""
    tomorrow = market.as_of + dt.timedelta(1)
    return trades.with_columns(
        -pl.col("quantity"), projection="discount", sign=-1.0, first_expiry=tomorrow
    )


def flows(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [*bond.flows(trades, market), *calls.positions(rights(trades, market), market)]


def _values(units: pl.DataFrame, spreads: Floats, market: Market) -> Floats:
    parts = flows(units.with_columns(own_spread=spreads), market)
    owners = np.concatenate([column(own.table, "trade") for own in parts])
    return add(owners, np.concatenate([values_today(own, market) for own in parts]), len(units))


def at_price(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """With the option-adjusted spread in `own_spread`; NaN where none gives the price."""
    if not is_given(trades, "clean_price"):
        return trades
    places = trades["clean_price"].is_not_null().arg_true()
    units = trades[places].drop("trade").with_row_index("trade").with_columns(quantity=1.0)
    dirty, spreads = prices.fixed_dirty(units, market), np.zeros(len(units))
    with np.errstate(all="ignore"):
        errors, slopes = (
            np.log(_values(units, spreads, market) / dirty),
            -market.years(units["maturity"]),
        )
        for _ in range(STEPS):
            if not (is_open := abs(errors) > TOLERANCE).any():
                break
            steps = np.where(is_open, (-errors / slopes).clip(-0.1, 0.1), 0.0)
            spreads, before = spreads + steps, errors
            errors = np.log(_values(units, spreads, market) / dirty)
            slopes = (errors - before) / steps
    found = np.where(abs(errors) <= TOLERANCE, spreads, np.nan)
    empty = pl.Series("own_spread", dtype=pl.Float64).clear(len(trades))
    return trades.with_columns(empty.scatter(places, found))


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from step_faults(trades, "call_schedule")
    yield from calls.faults(trades)


def doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from prices.bond_doubts(trades, market)
    yield from calls.doubts(rights(trades, market), market)
    # A spread that is taken as zero, for a sovereign, has no volatility either.
    has_spread = market.of_curves(trades["spread"], "is_assumed").not_().fill_null(False)
    is_dated = pl.col("start") < pl.col("maturity")
    lacking = trades.filter(has_spread, pl.col("spread_volatility").is_null(), is_dated)
    if len(lacking):
        may_be_called = lacking["trade"].filter(
            calls.dates_left(rights(lacking, market), market) > 0
        )
        yield LacksVolatility(
            "underlying",
            pl.col("trade").is_in(may_be_called.implode()),
            "a callable bond has no credit spread vega without its issuer's CSVOL in the history",
        )


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    trades = at_price(trades, market)
    # Once the first call has passed, its date no longer matters.
    call_terms = {name: name for name in CALL_TERMS if name in trades} | {
        "first_call": pl.max_horizontal("first_call", pl.lit(market.as_of))
    }
    leg = legs.leg(trades, **call_terms)
    held = debt.fixed_debt(leg, market, issue=debt.issue(leg, *CALL_TERMS))
    return [held, calls.notionals(rights(trades, market), market)]


PRODUCT = BuiltIn(
    "callable_bond",
    columns=(
        *bond.COLUMNS,
        *(calls.FIRST_CALL, calls.NOTICE, calls.MEAN_REVERSION, Rare("call_schedule")),
        Rare("call_price", "number", required=True, between=prices.USUAL_PRICES),
    ),
    reads=lambda market: READS,
    positions=lambda trades, market: flows(at_price(trades, market), market),
    faults=faults,
    cost=legs.cost_by_period(80),
    ends=legs.last_payment,
    residual_risk="other",  # MAR23.4 FAQ
    notionals=notionals,
    booking=Booking("cash", "credit"),
    doubts=doubts,
    claim=Claim(),
)
