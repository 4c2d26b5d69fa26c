"""The legs of a product that describes none, from its sensitivities to each factor."""

from collections.abc import Iterator, Sequence

import polars as pl

from riskgrid.approaches.building_blocks.derived_legs import (
    CURVE,
    DELTA,
    FACTOR_KIND,
    PRICES,
    TIME,
    Derived,
    LegDeriver,
    whole_options,
)
from riskgrid.approaches.building_blocks.factor_deltas import FactorDeltas
from riskgrid.approaches.building_blocks.legs import asset_kind
from riskgrid.approaches.building_blocks.plugin_credit import credit_legs
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.product import Product
from riskgrid.grouping import net
from riskgrid.market.market import Market, days
from riskgrid.rules.legs import AMOUNT, legs_of


def plugin_legs(product: Product, trades: pl.DataFrame, deriver: LegDeriver) -> Iterator[Derived]:
    """Yield the legs of its linear positions, of its others, and of its issuers."""
    positions = [part for part in product.positions(trades, deriver.market) if len(part.table)]
    ends = _ends(product, trades, deriver.market)
    measured = []
    for is_linear in (True, False):
        if not (chosen := [p for p in positions if p.pricer.is_linear == is_linear]):
            continue
        measured.append(greeks := FactorDeltas(chosen, deriver.market))
        deltas = deriver.dated(greeks.by_factor("IR", *PRICES), ends)
        legs = list(_delta_legs(deltas.with_columns(is_delta=not is_linear), deriver))
        if is_linear:
            yield Derived(legs, deriver.of_prices(greeks.reads.clear()), chosen)
            continue
        underlyings = deriver.of_all(greeks.reads, ends)
        legs += deriver.gamma_and_vega(underlyings, chosen)
        legs += _purchased(product, trades, greeks, deltas, deriver)
        yield Derived(legs, underlyings, chosen)
    if credit := credit_legs(product, trades, ends, measured, deriver):
        yield Derived(credit, deriver.of_prices(measured[0].reads.clear()), ())


def hedged_underlyings(
    product: Product, trades: pl.DataFrame, positions: Sequence[Positions], deriver: LegDeriver
) -> pl.DataFrame:
    """Return the underlyings in whose matrices a plug-in's hedges are revalued."""
    ends = _ends(product, trades, deriver.market)
    return deriver.of_all(FactorDeltas(positions, deriver.market).reads, ends)


def _delta_legs(deltas: pl.DataFrame, deriver: LegDeriver) -> Iterator[pl.DataFrame]:
    assets = deltas.filter(FACTOR_KIND.is_in(["EQ", "CM"])).with_columns(
        name="curve", amount="delta"
    )
    yield legs_of(asset_kind(), assets, "trade", notional="amount")
    pairs = deltas.filter(kind="FX")
    for offset, sign in ((3, 1), (6, -1)):
        yield legs_of("fx", pairs, "trade", name=CURVE.str.slice(offset, 3), amount=sign * DELTA)
    # Each rate leg is the zero-coupon bond with that sensitivity (MAR40.37). A commodity's
    # forward price holds its own financing, which no rate moves (MAR40.65, footnote 25).
    lent = deltas.filter(kind="IR").with_columns(
        currency=CURVE.str.slice(3, 3), amount=-DELTA / TIME
    )
    priced_in = dict(deriver.market.factors.unique("curve")["curve", "currency"].rows())
    financed = deltas.filter(FACTOR_KIND == "CM", pl.col("days") > 0).with_columns(
        currency=CURVE.replace_strict(priced_in, return_dtype=pl.String), amount=-DELTA
    )
    keys = ["trade", "currency", "days", "years", "is_delta"]
    debt = pl.concat([lent, financed]).group_by(keys, maintain_order=True).agg(AMOUNT.sum())
    yield legs_of("rate", debt, "trade", notional="amount", duration=TIME, match=pl.lit("forward"))


def _purchased(
    product: Product,
    trades: pl.DataFrame,
    greeks: FactorDeltas,
    deltas: pl.DataFrame,
    deriver: LegDeriver,
) -> list[pl.DataFrame]:
    """Return calls and puts on a `spot` as the simplified method carves them out."""
    if not {"call_put", "spot"} <= {*trades.columns}:
        return []
    amounts, currencies = product.notional(trades, deriver.market)
    values = net(greeks.values(), ["trade"], "value")
    table = trades.select(
        "trade",
        pl.col("currency").cast(pl.String),
        notional=deriver.market.converted(amounts, currencies),
        sign=pl.when(call_put="call").then(1.0).when(call_put="put").then(-1.0),
    ).join(values.rename({"value": "amount"}), on="trade", maintain_order="left")
    return [whole_options(table, deltas, deriver.underlyings)]


def _ends(product: Product, trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    return trades.select("trade", end=pl.Series(days(product.ends(trades, market))))
