"""European options on shares, commodities and currency pairs."""

import polars as pl

from riskgrid.instruments.assets import pair_faults, pair_reads, wrong_currency
from riskgrid.instruments.product import CALL_PUT, MATURITY, STRIKE, UNDERLYING, Product, read
from riskgrid.market.market import Market
from riskgrid.pricers import lognormal
from riskgrid.pricers.pricer import Positions

COLUMNS = (UNDERLYING, MATURITY, STRIKE, CALL_PUT)
TERMS = ("volatility", "maturity", "strike", "call_put")


def on_price(type: str, kind: str, asset: lognormal.Asset) -> Product:
    def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
        table = trades.select("trade", "quantity", "currency", "discount", "spot", *TERMS)
        return [Positions(lognormal.european(asset), table)]

    reads = [
        read("discount", "IR", "currency"),
        read("spot", kind, "underlying"),
        read("volatility", f"{kind}VOL", "underlying"),
    ]
    return Product(type, COLUMNS, lambda market: reads, positions, wrong_currency)


def fx_positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    pair = ("base", "base_discount", "quote_discount")
    table = trades.select("trade", "quantity", pl.col("quote").alias("currency"), *pair, *TERMS)
    return [Positions(lognormal.european(lognormal.currency_pair), table)]


EQUITY = on_price("equity_option", "EQ", lognormal.equity)
COMMODITY = on_price("commodity_option", "CM", lognormal.commodity)
FX = Product(
    "fx_option",
    COLUMNS,
    lambda market: [*pair_reads(pl.col("underlying")), read("volatility", "FXVOL", "underlying")],
    fx_positions,
    pair_faults,
)
