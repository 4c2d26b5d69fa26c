"""Linear interpolation, flat outside, on many curves at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers


class Bracket(NamedTuple):
    """The pillars on either side of each point, counted on through all the curves."""

    places: Integers  # (..., 2)
    weights: Floats  # (..., 2)


class Pillars:
    """The ascending pillars of each curve along one axis."""

    def __init__(self, curves: Sequence[Sequence[float]]) -> None:
        self.counts = np.array([len(pillars) for pillars in curves], dtype=np.int32)
        self.starts = np.cumsum(self.counts, dtype=np.int32) - self.counts
        self._values = np.array([pillar for pillars in curves for pillar in pillars], dtype=float)
        # Pillars as ranks make (curve, pillar) one exact integer, and one search serves all.
        self._distinct = np.unique(self._values)
        owner = np.repeat(np.arange(len(curves)), self.counts)
        self._keys = self._key(owner, self._values)

    def _key(self, curves: np.ndarray, points: Floats) -> np.ndarray:
        ranks = np.searchsorted(self._distinct, points, side="right")
        return curves.astype(np.int64) * (len(self._distinct) + 1) + ranks

    def bracket(self, curves: Integers, points: Floats) -> Bracket:
        first = self.starts[curves]
        last = first + self.counts[curves] - 1
        after = np.searchsorted(self._keys, self._key(curves, points), side="right")
        low, high = np.maximum(after - 1, first), np.minimum(after, last)
        span = self._values[high] - self._values[low]
        share = (points - self._values[low]) / np.where(span > 0, span, np.inf)
        places = np.stack([low, high], axis=-1).astype(np.int32)
        return Bracket(places, np.stack([1 - share, share], axis=-1))
