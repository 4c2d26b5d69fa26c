"""Pays `quantity` times `payout` if the price touches a barrier, or if it never does."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.digital_option import PAYOUT
from riskgrid.book.products.parts import barriers, options
from riskgrid.book.products.parts.assets import dividend_doubts
from riskgrid.book.products.product import (
    MATURITY,
    UNDERLYING,
    Booking,
    BuiltIn,
    Fault,
    found_in,
    with_reads,
)
from riskgrid.columns import Column, Rare, term
from riskgrid.market.market import Market

PAYS = pl.col("pays")
IS_DEFERRED = PAYS == "at_expiry"


def _described(trades: pl.DataFrame) -> pl.DataFrame:
    return trades.with_columns(
        term(trades, name, pl.Float64).alias(name) for name in barriers.NAMES
    )


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    """One that pays at expiry after a touch is a sure payment, less a no-touch."""
    trades = _described(trades).with_columns(PAYOUT)
    live, touched = options.apart(trades, barriers.is_knocked(trades, market).to_numpy())
    held = pl.when(IS_DEFERRED).then(-pl.col("quantity")).otherwise("quantity")
    yield from barriers.touches(live, held, PAYS == "at_touch", market)
    yield barriers.nothing(touched, market)
    yield options.paid_at_expiry(trades.filter(IS_DEFERRED), "quantity")


def ends(trades: pl.DataFrame, market: Market) -> pl.Series:
    touched = barriers.is_knocked(_described(with_reads(PRODUCT, trades, market)), market)
    is_over = ~IS_DEFERRED & touched
    return trades.select(pl.when(is_over).then(market.as_of).otherwise("maturity")).to_series()


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    trades = _described(trades)
    yield from found_in(trades, barriers.faults(trades, market))
    has_none = trades["lower_barrier"].is_null() & trades["upper_barrier"].is_null()
    yield Fault("pays", has_none, "give a lower_barrier, an upper_barrier or both")


def _as_option(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    level = pl.coalesce(*barriers.NAMES)
    return _described(trades).with_columns(
        strike=level, call_put=pl.lit("call"), quantity=PAYOUT / level
    )


PRODUCT = BuiltIn(
    "touch_option",
    (
        *(UNDERLYING, MATURITY, barriers.KNOCKED),
        *(Rare(name, "number", positive=True) for name in barriers.NAMES),
        Rare("pays", required=True, choices=("at_touch", "at_expiry", "if_no_touch")),
        Column("payout", "number", required=False, positive=True),
    ),
    options.any_asset_reads,
    positions,
    faults,
    cost=1200.0,
    ends=ends,
    residual_risk="other",
    notional=lambda trades, market: (PAYOUT, pl.coalesce("quote", "currency")),
    notionals=options.as_notionals(positions, _as_option),
    doubts=dividend_doubts,
    booking=Booking("otc", is_option=True),
    claim=None,
)
