"""European options that are knocked in or out by one continuous barrier, or by either of two."""

from collections.abc import Callable, Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.parts import barriers, options
from riskgrid.book.products.parts.assets import dividend_doubts
from riskgrid.book.products.product import (
    Booking,
    BuiltIn,
    Fault,
    found_in,
    with_reads,
)
from riskgrid.columns import Column, Rare
from riskgrid.market.market import Market
from riskgrid_kernels.barrier import barrier

IS_DOWN, KNOCKS_IN = pl.col("barrier_type").str.starts_with("down"), pl.col("knocks_in")
SINGLE = {
    "lower_barrier": pl.when(IS_DOWN).then("barrier"),
    "upper_barrier": pl.when(~IS_DOWN).then("barrier"),
    "side": pl.when(IS_DOWN).then(1.0).otherwise(-1.0),
    "knocks_in": pl.col("barrier_type").str.ends_with("in"),
}
DOUBLE = {"knocks_in": pl.col("knock") == "in"}


def _described(trades: pl.DataFrame) -> pl.DataFrame:
    terms = SINGLE if "barrier_type" in trades else DOUBLE
    return trades.with_columns(pl.col("rebate").fill_null(0.0), **terms)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    trades = _described(trades)
    live, knocked = options.apart(trades, barriers.is_knocked(trades, market).to_numpy())
    if "side" in live:
        needs_grid = options.on_a_smile(live, market) | options.pays_dividends(live, market)
        plain, live = options.apart(live, needs_grid)
        yield from options.positions(plain, barrier, "barrier", "side", "knocks_in", "rebate")
    if len(live):
        yield from barriers.knocks(live, market)
    if len(knocked):
        yield from barriers.after_knock(knocked, market)


def ends(trades: pl.DataFrame, market: Market) -> pl.Series:
    """One that is knocked out has ended, and bears no residual or counterparty risk."""
    trades = _described(with_reads(PRODUCT, trades, market))
    is_out = ~KNOCKS_IN & barriers.is_knocked(trades, market)
    return trades.select(pl.when(is_out).then(market.as_of).otherwise("maturity")).to_series()


def exercise(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    trades = _described(trades)
    knocked = pl.lit(barriers.is_knocked(trades, market))
    return options.exercise(trades, market).filter(
        pl.when(knocked).then(KNOCKS_IN).otherwise(~KNOCKS_IN | pl.col("gain").is_nan())
    )


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    return found_in(own := _described(trades), barriers.faults(own, market))


def _product(
    type: str,
    cost: float | Callable[[Market], pl.Expr],
    *terms: Column,
    quicker_by: str | None = None,
) -> BuiltIn:
    return BuiltIn(
        type,
        (*options.COLUMNS, *terms, Column("rebate", "number", required=False), barriers.KNOCKED),
        options.any_asset_reads,
        positions,
        faults,
        cost=cost,
        quicker_by=quicker_by,
        ends=ends,
        exercise=exercise,
        residual_risk="other",
        notionals=options.as_notionals(positions),
        doubts=dividend_doubts,
        booking=Booking("otc"),
        claim=None,
    )


PRODUCT = _product(
    "barrier_option",
    options.cost_on_grid(4.0, 2500.0),
    Column("barrier", "number", positive=True),
    Column("barrier_type", choices=("up_in", "up_out", "down_in", "down_out")),
    quicker_by="smile",
)
DOUBLE_BARRIER = _product(
    "double_barrier_option",
    2500.0,
    *(Rare(name, "number", required=True, positive=True) for name in barriers.NAMES),
    Rare("knock", required=True, choices=("in", "out")),
)
