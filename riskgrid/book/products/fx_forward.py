"""FX forward: buy `quantity` of the pair's first currency at `strike`."""

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt
from riskgrid.book.products.parts.assets import pair_faults, pair_reads
from riskgrid.book.products.product import (
    MATURITY,
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
)
from riskgrid.market.market import Market


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    bought, sold = pl.col("quantity"), -pl.col("quantity") * pl.col("strike")
    return [
        debt.zero_coupon(
            trades,
            amount,
            "maturity",
            "forward",
            currency=side,
            discount=f"{side}_discount",
            spread=f"{side}_basis",
        )
        for side, amount in (("base", bought), ("quote", sold))
    ]


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [flows for side in notionals(trades, market) for flows in side.positions]


PRODUCT = BuiltIn(
    "fx_forward",
    columns=(UNDERLYING, MATURITY, STRIKE),
    reads=lambda market: pair_reads(pl.col("underlying")),
    positions=positions,
    faults=pair_faults,
    cost=0.2,
    notionals=notionals,
    booking=Booking("otc_fx"),
    residual_risk="none",
    claim=None,
)
