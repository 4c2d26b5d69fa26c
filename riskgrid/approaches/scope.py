"""Which risks of a position count as market risk. That depends on its book (MAR11.1, MAR11.3)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.book.products.regulatory import is_banking
from riskgrid.market.market import Market
from riskgrid.rules.metals import metal_in
from riskgrid.rules.model import RISK_CLASSES


class Scope(NamedTuple):
    classes: tuple[str, ...]
    risk_types: str  # of the standardised approach, as a pattern

    def moves(self, market: Market) -> np.ndarray:
        return _of_classes(market, self.classes)

    @property
    def sensitivities(self) -> pl.Expr:
        """No exemption reaches a metal, whose rows are still those of a currency here."""
        is_metal = metal_in(pl.col("group").str.extract("^FX(?:VOL)?/(.+)")).is_not_null()
        return pl.col("risk_type").str.contains(self.risk_types) | is_metal


TRADING = Scope(RISK_CLASSES, "")
SCOPES = (TRADING, Scope(("fx", "commodity"), "^(FX|COMM|RRAO)"), Scope(("commodity",), "^COMM"))
BANKING = (1, 2)  # the places of the banking book's


def scope_of(trades: pl.DataFrame, product: Product) -> pl.Expr:
    """Each trade's place in SCOPES: trading, banking, or a structural FX position."""
    is_structural = (
        pl.col("structural").eq_missing("yes") if "structural" in trades else pl.lit(False)
    )
    return is_banking(trades, product).cast(pl.Int8) + is_structural.cast(pl.Int8)


@lru_cache(maxsize=8)
def _of_classes(market: Market, classes: tuple[str, ...]) -> np.ndarray:
    return market.factors["risk_class"].is_in(classes).to_numpy()
