"""Linear interpolation, flat outside, on many curves and surfaces at once."""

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


@kernel
def find_weights(
    dates: Axis, across: Axis, factors: Integers, curves: Integers, at: Floats, out: Quote
) -> None:
    """Within the slices on either side of each day, and then between them.

    A curve is a line of `dates`, each of whose pillars is a line of `across`, each of whose pillars
    is one of `factors`. `at` has two rows: the days, and the places across. `out` has four terms
    a position, or two if no curve is a surface.
    """
    width = out.rows.shape[1] // 2
    for i in range(len(curves)):
        before, after, late = _bracket(dates, curves[i], at[0, i])
        for side in range(2):
            slice = after if side else before
            low = high = wide(across.starts[slice])
            share = 0.0
            if across.starts[slice + 1] > low + 1:
                low, high, share = _bracket(across, slice, at[1, i])
            for k in range(width):
                row = factors[high if k else low]
                weight = (late if side else 1.0 - late) * (share if k else 1.0 - share)
                is_read = (row != ONE) & (weight != 0.0)
                out.rows[i, side * width + k] = row if is_read else ONE
                out.weights[i, side * width + k] = weight if is_read else 0.0
