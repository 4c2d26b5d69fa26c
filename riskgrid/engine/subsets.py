"""The subsets of factors that expected shortfall shocks, as bit masks.

All that decides whether a factor moves is its label: risk class, liquidity horizon, and
whether it is in the reduced set. There are 50 labels, so any set of them is one integer. A
position's signature is the set of labels that it reads, and `signature & subset` is its
pattern: two subsets with the same pattern give it the same P&L.
"""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskgrid.rules.model import RISK_CLASSES

Masks = NDArray[np.uint64]
CLASSES = ("all", *RISK_CLASSES)


class Subset(NamedTuple):
    mask: int
    horizon: int  # a position whose maturity caps its horizons below this stays still


EVERYTHING = Subset(mask=2**64 - 1, horizon=0)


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
