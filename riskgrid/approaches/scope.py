"""Which risks of a position count as market risk. That depends on its book (MAR11.1, MAR11.3). A
trade on a fund that is not looked through has them all, and none in the model (MAR31.11)."""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.book.products.regulatory import is_banking
from riskgrid.book.readers import reads_any
from riskgrid.market.market import Market
from riskgrid.rules.metals import metal_in
from riskgrid.rules.model import RISK_CLASSES


class Scope(NamedTuple):
    classes: tuple[str, ...]  # that scenarios move
    risk_types: str  # of the standardised approach, as a pattern

    def moves(self, market: Market) -> np.ndarray:
        return _of_classes(market, self.classes)

    @property
    def sensitivities(self) -> pl.Expr:
        """No exemption reaches a metal, whose rows are still those of a currency here."""
        is_metal = metal_in(pl.col("group").str.extract("^FX(?:VOL)?/(.+)")).is_not_null()
        return pl.col("risk_type").str.contains(self.risk_types) | is_metal


TRADING = Scope(RISK_CLASSES, "")
SCOPES = (
    TRADING,
    Scope(("fx", "commodity"), "^(FX|COMM|RRAO)"),
    Scope(("commodity",), "^COMM"),
    Scope((), ""),
)
BANKING = (1, 2)  # the places of the banking book's
ON_FUNDS = 3  # the place of that of the trades on such funds


def scope_of(
    trades: pl.DataFrame, product: Product, market: Market, funds: Collection[str]
) -> pl.Expr:
    """Return each trade's place in SCOPES: trading, banking, a structural FX position, or
    trading on one of these funds."""
    is_structural = (
        pl.col("structural").eq_missing("yes") if "structural" in trades else pl.lit(False)
    )
    by_book = is_banking(trades, product).cast(pl.Int8) + is_structural.cast(pl.Int8)
    if not funds:
        return by_book
    is_on_fund = (by_book == 0) & reads_any(product, trades, market, funds)
    return pl.when(is_on_fund).then(pl.lit(ON_FUNDS, pl.Int8)).otherwise(by_book)


@lru_cache(maxsize=8)
def _of_classes(market: Market, classes: tuple[str, ...]) -> np.ndarray:
    return market.factors["risk_class"].is_in(classes).to_numpy()
