"""European options on shares, commodities and currency pairs."""

import polars as pl

from riskgrid.instruments.parts import options
from riskgrid.instruments.product import Product
from riskgrid_kernels.black import european


def _on(type: str, kind: str) -> Product:
    return Product(
        type,
        columns=options.COLUMNS,
        reads=lambda market: options.reads(pl.lit(kind)),
        positions=lambda trades, market: options.positions(trades, european),
        faults=lambda trades, market: options.faults(trades, market, pl.lit(kind)),
    )


EQUITY = _on("equity_option", "EQ")
COMMODITY = _on("commodity_option", "CM")
FX = _on("fx_option", "FX")
