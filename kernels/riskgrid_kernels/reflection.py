"""Claims on a lognormal price that die at a barrier, by the reflection principle.

The large powers of H / S in the textbook formulas go with their logs, so that nothing overflows as
volatility falls to zero. `side` is +1 where the price lives above the barrier, and -1 below.
"""

import math
from typing import NamedTuple

from riskgrid_kernels.jit import inline
from riskgrid_kernels.lanes import Lanes, where
from riskgrid_kernels.normal import cdf, weighted_cdf
from riskgrid_kernels.special import exp, mostly_small_exp


class Barrier(NamedTuple):
    ratio: Lanes  # H / S
    log_ratio: Lanes
    drift: Lanes  # the mean of log(S_T / S)
    deviation: Lanes
    inverse: Lanes  # of the deviation
    log_weight: Lanes  # of the paths reflected in the barrier
    weight: Lanes


@inline
def barrier_at(ratio: Lanes, log_ratio: Lanes, carry: Lanes, deviation: Lanes) -> Barrier:
    """`carry` is (r - q) T."""
    drift, inverse = carry - 0.5 * deviation * deviation, 1.0 / deviation
    log_weight = 2.0 * drift * log_ratio * inverse * inverse
    return Barrier(ratio, log_ratio, drift, deviation, inverse, log_weight, exp(log_weight))


@inline
def surviving(b: Barrier, asset: Lanes, cash: Lanes, log_level: Lanes, side: float) -> Lanes:
    """The value of a claim to an asset less some cash, if log(S_T / S) ends on this `side` of a
    level, on the paths that never touch the barrier. `asset` and `cash` are present values."""
    d2 = side * (b.drift - log_level) * b.inverse
    on_all_paths = asset * cdf(d2 + side * b.deviation) - cash * cdf(d2)
    return on_all_paths - touching(b, asset, cash, log_level, side)


@inline
def touching(b: Barrier, asset: Lanes, cash: Lanes, log_level: Lanes, side: float) -> Lanes:
    """Likewise, on the paths that do touch it."""
    d2 = side * (b.drift + 2.0 * b.log_ratio - log_level) * b.inverse
    of_asset = weighted_cdf(d2 + side * b.deviation, b.weight, b.log_weight)
    return asset * b.ratio * b.ratio * of_asset - cash * weighted_cdf(d2, b.weight, b.log_weight)


@inline
def paid_at_touch(b: Barrier, rate: Lanes, side: float) -> Lanes:
    """The value of one paid when the barrier is first touched; `rate` is r T.

    Needs drift^2 + 2 rate deviation^2 >= 0, which only a negative rate can break.
    """
    root = math.sqrt(abs(b.drift * b.drift + 2.0 * rate * b.deviation * b.deviation))
    root = where(b.drift < 0.0, -root, root)  # so that their sum does not cancel
    both = b.drift + root
    slow = where(abs(both) > 0.0, -2.0 * rate * b.log_ratio / both, 0.0)
    fast = b.log_weight - slow
    near, far = side * (b.log_ratio - root) * b.inverse, side * (b.log_ratio + root) * b.inverse
    return weighted_cdf(near, mostly_small_exp(slow), slow) + weighted_cdf(far, exp(fast), fast)
