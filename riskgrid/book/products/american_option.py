"""American option on a share, a commodity or a currency pair."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.parts import options
from riskgrid.book.products.product import Product
from riskgrid.market.market import Market
from riskgrid_kernels.american import american


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    return options.positions(trades, american)


PRODUCT = Product(
    "american_option",
    columns=options.COLUMNS,
    reads=options.any_asset_reads,
    positions=positions,
    faults=options.any_asset_faults,
    cost=5.0,
    exercise=options.exercise,
    notionals=options.as_notionals(positions),
)
