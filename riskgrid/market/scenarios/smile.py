"""Moves of implied volatility at a fixed strike.

The history quotes a smile by each day's price, forward or delta, so a point stands for another
strike once the market has moved. An option keeps its strike. The plain change in a point would add
the slide along the skew to a move that the option has not had.
"""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats


class Smile(NamedTuple):
    """One expiry of a surface. Its levels are NaN on the dates that the history lacks them."""

    factors: list[str]  # by rising strike
    dates: np.ndarray
    volatilities: Floats  # (point, date)
    strikes: Floats  # likewise; NaN without the price or the rates that set them

    def at_earlier_strikes(self, starts: np.ndarray, ends: np.ndarray) -> Floats:
        """(point, period): the volatility at each period's end, of the strike that the point
        stood for at its start. Without strikes, the point stays where it is."""
        first, last = (np.searchsorted(self.dates, days) for days in (starts, ends))
        wanted, strikes, later = (
            self.strikes[:, first],
            self.strikes[:, last],
            self.volatilities[:, last],
        )
        is_known = ~np.isnan(strikes + later)
        with np.errstate(all="ignore"):
            found = _between(wanted, strikes, later)
        # A point with a shorter history than its neighbours is read from them.
        is_whole = (np.diff(strikes + 0 * later, axis=0) > 0).all(axis=0)
        for date in np.flatnonzero(~is_whole):
            own = np.flatnonzero(is_known[:, date])
            own = own[strikes[own, date].argsort()]
            found[:, date] = (
                np.interp(wanted[:, date], strikes[own, date], later[own, date])
                if len(own)
                else np.nan
            )
        return np.where(np.isnan(found), later, found)


def _between(wanted: Floats, strikes: Floats, volatilities: Floats) -> Floats:
    """Linear, and flat outside, as in pricing."""
    wanted = wanted.clip(strikes[0], strikes[-1])
    right = sum((wanted > own for own in strikes[1:-1]), np.ones(wanted.shape, int))
    low, high, below, above = (
        np.take_along_axis(own, side, 0)
        for own in (strikes, volatilities)
        for side in (right - 1, right)
    )
    weight = (wanted - low) / (high - low)
    return below * (1 - weight) + above * weight
