"""European option with one continuous barrier."""

from collections.abc import Iterator

import polars as pl

from riskgrid.columns import Column
from riskgrid.instruments.parts import legs, options
from riskgrid.instruments.product import Fault, Product
from riskgrid.market.market import Market
from riskgrid.pricers.linear import payments
from riskgrid.pricers.pricer import Positions
from riskgrid_kernels.barrier import barrier
from riskgrid_kernels.black import european

COLUMNS = (
    *options.COLUMNS,
    Column("barrier", "number", positive=True),
    Column("barrier_type", choices=("up_in", "up_out", "down_in", "down_out")),
    Column("rebate", "number", required=False),
    legs.flag("knocked"),
)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    trades = trades.with_columns(
        pl.col("rebate").fill_null(0.0),
        side=pl.when(pl.col("barrier_type").str.starts_with("down")).then(1.0).otherwise(-1.0),
        knocks_in=pl.col("barrier_type").str.ends_with("in"),
    )
    for asset, some, _ in options.by_asset(trades):
        # One that today's price has knocked stays so, even in a scenario that moves back.
        price = pl.Series(market.value_today(asset(some, market).spot))
        knocked = (some["side"] * (price - some["barrier"]) <= 0) | some["knocked"].eq_missing(
            "yes"
        )
        yield from options.positions(
            some.filter(~knocked), barrier, "barrier", "side", "knocks_in", "rebate"
        )
        yield from options.positions(some.filter(knocked, "knocks_in"), european)
        dead = some.filter(knocked, ~pl.col("knocks_in"))
        yield payments(dead, pl.lit(0.0), pl.lit(market.as_of), discount=None)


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
    residual_risk="other",
    notionals=options.as_notionals(positions),
)
