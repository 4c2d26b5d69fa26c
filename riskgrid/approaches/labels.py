"""The subsets of factors that expected shortfall shocks.

All that decides whether a factor moves is its label: risk class, liquidity horizon, and whether it
is in the reduced set. There are 50 labels, so each is one bit.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from riskgrid.approaches.scope import SCOPES, scope_of
from riskgrid.book.products.product import ENDS, Product
from riskgrid.engine.subsets import Masks, Subset
from riskgrid.market.horizons import desk_horizons, maturity_caps
from riskgrid.market.market import Market
from riskgrid.rules.model import RISK_CLASSES

CLASSES = ("all", *RISK_CLASSES)


def factor_labels(factors: pl.DataFrame, horizon: np.ndarray, horizons: tuple[int, ...]) -> Masks:
    """One bit a factor; none if it is not in ES, so that no subset moves it."""
    risk_class = factors["risk_class"].cast(pl.Enum(RISK_CLASSES)).to_physical().to_numpy()
    step = np.searchsorted(horizons, horizon)
    place = _place(
        risk_class.astype(int), step, factors["in_reduced_set"].to_numpy(), len(horizons)
    )
    return factors["in_es"].to_numpy().astype(np.uint64) << place.astype(np.uint64)


def shortfall_subsets(horizons: tuple[int, ...], *, reduced_only: bool) -> list[Subset]:
    """Q(j) of MAR33.4(6) for all classes together, then for each, horizon by horizon."""

    def mask(classes: Iterable[int], steps: Iterable[int]) -> int:
        labels = product(classes, steps, [True] if reduced_only else [True, False])
        return sum(1 << int(_place(*label, len(horizons))) for label in labels)

    every = range(len(RISK_CLASSES))
    return [
        Subset(mask(classes, range(step, len(horizons))), horizon)
        for classes in (every, *([one] for one in every))
        for step, horizon in enumerate(horizons)
    ]


def of_classes(classes: Iterable[str], horizons: tuple[int, ...]) -> Subset:
    """Every modellable factor of these risk classes."""
    whole = shortfall_subsets(horizons, reduced_only=False)[:: len(horizons)]
    return Subset(sum(whole[CLASSES.index(name)].mask for name in set(classes)), horizon=0)


def _place(
    risk_class: np.ndarray | int, step: np.ndarray | int, reduced: np.ndarray | bool, steps: int
) -> np.ndarray:
    return np.asarray((risk_class * steps + step) * 2 + reduced)


@dataclass(frozen=True, eq=False)
class Labelling:
    """What the engine is told of books, liquidity horizons and maturities."""

    market: Market
    horizons: tuple[int, ...]
    overrides: Mapping[str, Mapping[str, int]]  # by desk, the horizons that it has raised
    funds: Collection[str] = ()  # the curves of those that are not looked through

    def scope_of(self, trades: pl.DataFrame, product: Product) -> pl.Expr:
        return scope_of(trades, product, self.market, self.funds)

    def moves(self, scope: int) -> np.ndarray:
        return SCOPES[scope].moves(self.market)

    def labels(self, desk: str, scope: int) -> Masks:
        factors = self.market.factors
        horizon = desk_horizons(factors, self.overrides.get(desk, {}))
        return factor_labels(factors, horizon, self.horizons) * self.moves(scope)

    def caps(self, trades: pl.DataFrame) -> np.ndarray:
        return maturity_caps(self.market.today, trades[ENDS].to_numpy(), self.horizons)

    def identity(self, desk: str) -> object:
        return self.overrides.get(desk, {})
