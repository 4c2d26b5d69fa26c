"""Where the points of every curve and surface lie, and interpolation between them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from riskgrid.dates.civil import add_tenor
from riskgrid.market.names import parse_factor
from riskgrid_kernels.jit import Integers
from riskgrid_kernels.pillars import Axis, find_weights
from riskgrid_kernels.quotes import ONE, Quote


class Grids:
    """A curve is a row of dated slices, and a slice has one point or, on a surface, several."""

    def __init__(self, today: int, factors: Iterable[str]) -> None:
        pillar = cache(lambda tenor: add_tenor(today, tenor))
        found: dict[str, dict[int, dict[float, int]]] = defaultdict(lambda: defaultdict(dict))
        for row, name in enumerate(map(parse_factor, factors)):
            found[name.curve][pillar(name.tenor)][name.across] = row
        self.curves = tuple(sorted(found))
        # One more curve, always zero, stands in for a null name, whose place is -1.
        curves = [*(found[name] for name in self.curves), {0: {1.0: ONE}}]
        slices = [curve[day] for curve in curves for day in sorted(curve)]
        self._dates, self._across = _axis(curves), _axis(slices)
        self._rows = np.array([points[x] for points in slices for x in sorted(points)], np.int32)
        self._is_surface = np.array([max(map(len, curve.values())) > 1 for curve in curves])

    def quote(self, curves: Integers, days: Integers, across: ArrayLike) -> Quote:
        """`curves` and `across` are broadcast to the shape of `days`."""
        terms = 4 if self._is_surface.take(curves).any() else 2
        at, lines = np.empty((2, *days.shape)), np.empty(days.shape, np.int32)
        at[0], at[1], lines[...] = days, across, np.where(curves < 0, len(self.curves), curves)
        rows, weights = np.empty((days.size, terms), np.int32), np.empty((days.size, terms))
        axes = self._dates, self._across, self._rows
        find_weights(*axes, lines.ravel(), at.reshape(2, -1), Quote(rows, weights))
        return Quote(rows.reshape(*days.shape, terms), weights.reshape(*days.shape, terms))


def _axis(lines: Sequence[Collection[float]]) -> Axis:
    starts = np.cumsum([0, *map(len, lines)], dtype=np.int32)
    return Axis(starts, np.array([x for line in lines for x in sorted(line)], dtype=float))
