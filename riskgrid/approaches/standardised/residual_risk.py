"""The notionals that bear the residual risk add-on (MAR23)."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from riskgrid.book.products.parts.steps import share_outstanding
from riskgrid.book.products.product import BuiltIn, Product, with_reads
from riskgrid.book.products.regulatory import is_banking
from riskgrid.columns import term
from riskgrid.engine.netting import Netted
from riskgrid.market.market import Market
from riskgrid.rules.standardised import Residual
from riskgrid.rules.vocabulary import RESIDUAL_TYPES

KIND = pl.col("residual_risk")


def residual_notionals(
    by_type: Mapping[str, pl.DataFrame],
    products: Mapping[str, Product],
    netted: Sequence[Netted],
    market: Market,
    rules: Residual,
) -> Iterator[pl.DataFrame]:
    """Yield rows of `trade`, `risk_type` and `amount`. The trades have their places in `trade`."""
    is_plain = np.ones(sum(map(len, by_type.values())), dtype=bool)
    for exotics in (positions for positions in netted if not positions.pricer.is_plain):
        is_plain[exotics.trade] = False
    for type, trades in by_type.items():
        product = products[type]
        may_bear = product.residual_risk != "none" or "residual_risk" in trades
        if not may_bear or type in rules.exempt_types:
            continue
        usual = pl.lit(product.residual_risk)
        if isinstance(product, BuiltIn):  # one that has knocked in, say, is now a plain option
            is_now_plain = pl.Series(is_plain[trades["trade"].to_numpy()])
            usual = pl.when(is_now_plain).then(pl.lit("none")).otherwise(usual)
        trades = trades.with_columns(residual_risk=term(trades, "residual_risk").fill_null(usual))
        if len(bearing := trades.filter((KIND != "none") & ~_is_exempt(trades, product, rules))):
            yield _notionals(with_reads(product, bearing, market), product, market)


def _is_exempt(trades: pl.DataFrame, product: Product, rules: Residual) -> pl.Expr:
    """Listing or clearing exempts other risks, and under some rules exotic underlyings (MAR23.7).
    Only the trading book has residual risk (MAR23.3-4)."""
    is_listed = term(trades, "listed").eq_missing("yes") & KIND.is_in(rules.listing_exempts)
    return term(trades, "back_to_back").eq_missing("yes") | is_listed | is_banking(trades, product)


def _notionals(trades: pl.DataFrame, product: Product, market: Market) -> pl.DataFrame:
    given = term(trades, "residual_notional", pl.Float64)
    usual = market.converted(*product.notional(trades, market))
    if isinstance(product, BuiltIn):
        usual *= share_outstanding(trades, market.today)
    return trades.select(
        "trade",
        risk_type=KIND.replace_strict(RESIDUAL_TYPES),
        amount=pl.coalesce(market.converted(given, pl.col("currency")), usual).abs(),
    )
