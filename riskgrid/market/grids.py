"""Where the points of every curve and surface lie, and interpolation between them."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np

from riskgrid.dates.civil import add_tenor
from riskgrid.market.names import parse_factor
from riskgrid.market.pillars import Pillars
from riskgrid_kernels.jit import Floats, Integers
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
        self._dates = Pillars([sorted(curve) for curve in curves])
        self._across = Pillars([sorted(points) for points in slices])
        self._rows = np.array([points[x] for points in slices for x in sorted(points)], np.int32)

    def quote(self, curves: Integers, days: Integers, across: Floats) -> Quote:
        """Linear within the slices on either side of each day, then linear between them."""
        slices, weights = self._dates.bracket(curves % len(self._dates.counts), days.astype(float))
        if (self._across.counts[slices] > 1).any():
            points, shares = self._across.bracket(slices, across[..., None])
            points = points.reshape(*days.shape, 4)
            weights = (weights[..., None] * shares).reshape(points.shape)
        else:
            points = self._across.starts[slices]
        rows = self._rows[points]
        weights[rows == ONE] = 0.0
        return Quote(np.where(weights == 0, np.int32(ONE), rows), weights)
