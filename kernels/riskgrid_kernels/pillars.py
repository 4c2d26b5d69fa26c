"""Interpolation on many curves and surfaces at once: linear and flat outside, or log-linear."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline, kernel, wide
from riskgrid_kernels.quotes import ONE, Quote


class Axis(NamedTuple):
    """The rising pillars of one line after another."""

    starts: Integers  # one more than there are lines
    pillars: Floats


@inline
def _bracket(axis: Axis, line: int, point: float) -> tuple[int, int, float]:
    """The pillars on either side of the point, and the weight of the higher."""
    first, last = wide(axis.starts[line]), axis.starts[line + 1] - 1
    after, stop = first, last + 1
    while after < stop:
        middle = (after + stop) >> 1
        after, stop = (middle + 1, stop) if axis.pillars[middle] <= point else (after, middle)
    low, high = max(after - 1, first), min(after, last)
    span = axis.pillars[high] - axis.pillars[low]
    return low, high, (point - axis.pillars[low]) / (span if span > 0.0 else np.inf)


class Layout(NamedTuple):
    """A curve is a line of `dates`, each of whose pillars is a line of `across`, each of whose
    pillars is a line of `offsets`, each of whose pillars is one of `factors`."""

    dates: Axis  # in days from today
    across: Axis
    offsets: Axis
    factors: Integers
    is_log_linear: np.ndarray  # by curve


@inline
def flat_forward(before: float, after: float, day: float) -> tuple[float, float]:
    """The weights of two pillars' zero rates, where rate times time is linear through them."""
    late = (day - before) / (after - before)
    return (1.0 - late) * before / day, late * after / day


@inline
def _dates_around(layout: Layout, curve: int, day: float) -> tuple[int, int, float, float]:
    """Two pillars, and their weights."""
    dates = layout.dates
    before, after, late = _bracket(dates, curve, day)
    if layout.is_log_linear[curve] and after > dates.starts[curve] and day > 0.0:
        early, late = flat_forward(dates.pillars[after - 1], dates.pillars[after], day)
        return after - 1, after, early, late
    return before, after, 1.0 - late, late


@inline
def _sides(axis: Axis, line: int, point: float) -> tuple[int, int, float]:
    first = wide(axis.starts[line])
    return _bracket(axis, line, point) if axis.starts[line + 1] > first + 1 else (first, first, 0.0)


@kernel
def find_weights(layout: Layout, curves: Integers, at: Floats, out: Quote) -> None:
    """Along the innermost axis first, and between dates last.

    `at` has three rows: the days from today, the places across, and the offsets. `out` has two
    terms a position, four if some curve is a surface, and eight if one is a cube.
    """
    width, depth = min(out.rows.shape[1] // 2, 2), max(out.rows.shape[1] // 4, 1)
    for i in range(len(curves)):
        before, after, early, late = _dates_around(layout, curves[i], at[0, i])
        term = 0
        for side in range(2):
            low, high, share = _sides(layout.across, after if side else before, at[1, i])
            for j in range(width):
                below, above, part = _sides(layout.offsets, high if j else low, at[2, i])
                outer = (late if side else early) * (share if j else 1.0 - share)
                for k in range(depth):
                    row = layout.factors[above if k else below]
                    weight = outer * (part if k else 1.0 - part)
                    is_read = (row != ONE) & (weight != 0.0)
                    out.rows[i, term] = row if is_read else ONE
                    out.weights[i, term] = weight if is_read else 0.0
                    term += 1
