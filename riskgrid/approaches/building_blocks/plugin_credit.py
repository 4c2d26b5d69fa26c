"""The specific interest rate risk of a product that describes no legs."""

from collections.abc import Sequence

import polars as pl

from riskgrid.approaches.building_blocks.derived_legs import (
    DELTA,
    TIME,
    LegDeriver,
)
from riskgrid.approaches.building_blocks.factor_deltas import FactorDeltas
from riskgrid.book.products.parts.debt import identity
from riskgrid.book.products.product import Product
from riskgrid.columns import present
from riskgrid.grouping import net
from riskgrid.rules.legs import legs_of


def credit_legs(
    product: Product,
    trades: pl.DataFrame,
    ends: pl.DataFrame,
    measured: Sequence[FactorDeltas],
    deriver: LegDeriver,
) -> list[pl.DataFrame]:
    """Return the specific risk of each issuer whose spread is read. Only equal terms offset."""
    on_issuers = [greeks for greeks in measured if (greeks.reads["kind"] == "CS").any()]
    if not on_issuers:
        return []
    exposures = _by_spread(on_issuers, ends, deriver)
    if product.at_default:
        stated = _as_stated(product, trades, measured, deriver)
        unstated = exposures.join(stated, on=["trade", "name"], how="anti")
        exposures = pl.concat([stated, unstated])
    terms = identity(trades, present(product.columns, trades))
    table = exposures.join(
        trades.select(
            "trade", pl.col("currency").cast(pl.String), issue=f"{product.type} " + terms
        ),
        on="trade",
        maintain_order="left",
    ).join(ends, on="trade", maintain_order="left")
    table = deriver.valuer.dated(table.with_columns(date=pl.col("end").cast(pl.Date)))
    return [legs_of("credit", table, "trade", notional="amount")]


def _by_spread(
    measured: Sequence[FactorDeltas], ends: pl.DataFrame, deriver: LegDeriver
) -> pl.DataFrame:
    """Return the larger of the value on each issuer's curve, and of the zero-coupon bonds with
    its sensitivity to that."""
    parts = []
    for greeks in measured:
        bonds = deriver.dated(greeks.by_factor("CS"), ends).select(
            "trade", "curve", value=0.0, bonds=-DELTA / TIME
        )
        held = greeks.reads.filter(kind="CS").unique(
            ["batch", "position", "curve"], maintain_order=True
        )
        held = held.join(greeks.values().drop("trade"), on=["batch", "position"])
        parts += [bonds, held.select("trade", "curve", "value", bonds=0.0)]
    sums = net(pl.concat(parts), ["trade", "curve"], "value", "bonds")
    size = pl.max_horizontal(pl.col("value", "bonds").abs())
    return sums.select("trade", name="curve", amount=pl.col("bonds").sign() * size)


def _as_stated(
    product: Product, trades: pl.DataFrame, measured: Sequence[FactorDeltas], deriver: LegDeriver
) -> pl.DataFrame:
    """Return the notional of protection, and the value of the debt behind any other trade."""
    assert product.at_default
    role, face, at_par = product.at_default(trades, deriver.market)
    currency = pl.col("currency")
    values = net(pl.concat(greeks.values() for greeks in measured), ["trade"], "value")
    swaps = pl.concat(greeks.reads.filter("is_protection")["trade"] for greeks in measured)
    table = trades.select(
        "trade",
        name=pl.col(role).cast(pl.String),
        face=deriver.market.converted(face, currency),
        at_par=deriver.market.converted(at_par, currency),
    ).join(values, on="trade", maintain_order="left")
    is_swap = pl.col("trade").is_in(swaps.implode())
    over_par = pl.when(is_swap).then(0.0).otherwise(pl.col("value") - pl.col("at_par"))
    return table.drop_nulls("name").select("trade", "name", amount=pl.col("face") + over_par)
