"""Moves of implied volatility at a fixed strike.

The history quotes a smile by strike over each day's price, so a point stands for another strike
once the price has moved. An option keeps its strike. The plain change in a point would add the
slide along the skew to a move that the option has not had.
"""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats


class Smile(NamedTuple):
    """One expiry of a surface. Its levels are NaN on the dates that the history lacks them."""

    factors: list[str]
    moneyness: Floats  # rising
    dates: np.ndarray
    volatilities: Floats  # (point, date)
    price: Floats  # of the underlying, by date

    def at_earlier_strikes(self, starts: np.ndarray, ends: np.ndarray) -> Floats:
        """(point, period): the volatility at each period's end, of the strike that the point
        stood for at its start. Without a positive price, the point stays where it is."""
        first, last = (np.searchsorted(self.dates, days) for days in (starts, ends))
        with np.errstate(all="ignore"):
            ratio = self.price[first] / self.price[last]
        ratio = np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1.0)
        points = self.moneyness
        wanted = np.outer(points, ratio).clip(points[0], points[-1])  # flat outside, as in pricing
        right = np.searchsorted(points, wanted).clip(1, len(points) - 1)
        weight = (wanted - points[right - 1]) / (points[right] - points[right - 1])
        later = _without_holes(points, self.volatilities[:, last])
        below, above = (np.take_along_axis(later, side, 0) for side in (right - 1, right))
        return below * (1 - weight) + above * weight


def _without_holes(points: Floats, volatilities: Floats) -> Floats:
    """A point with a shorter history than its neighbours is read from them."""
    known = ~np.isnan(volatilities)
    for date in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        own = known[:, date]
        volatilities[:, date] = np.interp(points, points[own], volatilities[own, date])
    return volatilities
