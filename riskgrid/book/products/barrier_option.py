"""European option with one continuous barrier."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.parts import legs, options
from riskgrid.book.products.product import Fault, Product, with_reads
from riskgrid.columns import Column
from riskgrid.market.market import Market
from riskgrid_kernels.barrier import barrier
from riskgrid_kernels.black import european

COLUMNS = (
    *options.COLUMNS,
    Column("barrier", "number", positive=True),
    Column("barrier_type", choices=("up_in", "up_out", "down_in", "down_out")),
    Column("rebate", "number", required=False),
    legs.flag("knocked"),
)


SIDE = pl.when(pl.col("barrier_type").str.starts_with("down")).then(1.0).otherwise(-1.0)
KNOCKS_IN = pl.col("barrier_type").str.ends_with("in")


def is_knocked(trades: pl.DataFrame, market: Market) -> pl.Series:
    """One that today's price has knocked stays so, even in a scenario that moves back."""
    price = pl.lit(options.prices_today(trades, market).fill_nan(None))
    is_crossed = (SIDE * (price - pl.col("barrier")) <= 0).fill_null(False)
    return trades.select(is_crossed | pl.col("knocked").eq_missing("yes")).to_series()


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    knocked = is_knocked(trades, market)
    trades = trades.with_columns(pl.col("rebate").fill_null(0.0), side=SIDE, knocks_in=KNOCKS_IN)
    yield from options.positions(
        trades.filter(~knocked), barrier, "barrier", "side", "knocks_in", "rebate"
    )
    yield from options.positions(trades.filter(knocked, KNOCKS_IN), european)
    dead = trades.filter(knocked, ~KNOCKS_IN)
    yield payments(dead, pl.lit(0.0), pl.lit(market.as_of), discount=None)


def ends(trades: pl.DataFrame, market: Market) -> pl.Series:
    """One that is knocked out has ended, and bears no residual or counterparty risk."""
    is_out = ~KNOCKS_IN & is_knocked(with_reads(PRODUCT, trades, market), market)
    return trades.select(pl.when(is_out).then(market.as_of).otherwise("maturity")).to_series()


def exercise(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    left = options.exercise(trades, market)
    knocked = pl.lit(is_knocked(trades, market))
    return left.filter(
        pl.when(knocked).then(KNOCKS_IN).otherwise(~KNOCKS_IN | pl.col("gain").is_nan())
    )


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from options.any_asset_faults(trades, market)
    yield Fault("rebate", pl.col("rebate") < 0, "a rebate cannot be negative")


PRODUCT = Product(
    "barrier_option",
    COLUMNS,
    options.any_asset_reads,
    positions,
    faults,
    cost=4.0,
    ends=ends,
    exercise=exercise,
    residual_risk="other",
    notionals=options.as_notionals(positions),
)
