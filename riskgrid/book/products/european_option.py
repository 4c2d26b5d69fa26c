"""European options on shares, commodities and currency pairs."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.parts import options
from riskgrid.book.products.product import Product
from riskgrid.market.market import Market
from riskgrid_kernels.black import european


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    return options.positions(trades, european)


def _on(type: str, kind: str) -> Product:
    return Product(
        type,
        columns=options.COLUMNS,
        reads=lambda market: options.reads(pl.lit(kind)),
        positions=positions,
        exercise=options.exercise,
        notionals=options.as_notionals(positions),
        faults=lambda trades, market: options.faults(trades, market, pl.lit(kind)),
    )


EQUITY = _on("equity_option", "EQ")
COMMODITY = _on("commodity_option", "CM")
FX = _on("fx_option", "FX")
