"""FX forward: buy `quantity` of the pair's first currency at `strike`."""

import polars as pl

from riskgrid.instruments.parts.assets import pair_faults, pair_reads
from riskgrid.instruments.product import MATURITY, STRIKE, UNDERLYING, Product
from riskgrid.market.market import Market
from riskgrid.pricers.linear import payments
from riskgrid.pricers.pricer import Positions


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    bought, sold = pl.col("quantity"), -pl.col("quantity") * pl.col("strike")
    return [
        payments(
            trades,
            amount,
            "maturity",
            currency=side,
            discount=f"{side}_discount",
            spread=f"{side}_basis",
        )
        for side, amount in (("base", bought), ("quote", sold))
    ]


PRODUCT = Product(
    "fx_forward",
    columns=(UNDERLYING, MATURITY, STRIKE),
    reads=lambda market: pair_reads(pl.col("underlying")),
    positions=positions,
    faults=pair_faults,
    cost=0.2,
)
