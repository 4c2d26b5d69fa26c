"""Claims on a lognormal price that die at a barrier, by the reflection principle.

Prices are relative to spot, and the large powers of H / S in the textbook formulas are folded
into the exponents of small normal densities, so that nothing overflows as volatility falls to
zero. `side` is +1 where the price lives above the barrier, and -1 below.
"""

import math
from typing import NamedTuple

from riskgrid_kernels.jit import Floats, inline
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.special import DENSITY_AT_ZERO, exp, normal_density, signed_mills


class Barrier(NamedTuple):
    """Scratch rows with one barrier in each scenario."""

    log_ratio: Floats  # log(H / S)
    ratio: Floats  # H / S
    forward: Floats  # F / S
    drift: Floats  # the mean of log(S_T / S)
    deviation: Floats
    log_weight: Floats  # of the paths reflected in the barrier; `reflect` fills these two
    weight: Floats


class Claim(NamedTuple):
    """Scratch rows for a payment of S_T / S * units - cash, if S_T / S ends beyond a level."""

    log_level: Floats
    level: Floats
    cash: Floats


@inline
def barrier_scratch(scenarios: int) -> tuple[Barrier, Claim]:
    r = scratch_rows(10, scenarios)
    return Barrier(r[0], r[1], r[2], r[3], r[4], r[5], r[6]), Claim(r[7], r[8], r[9])


@inline
def reflect(b: Barrier) -> None:
    for s in range(len(b.drift)):
        b.log_weight[s] = 2.0 * b.drift[s] * b.log_ratio[s] / (b.deviation[s] * b.deviation[s])
        b.weight[s] = exp(b.log_weight[s])


@inline
def _beyond(asset: float, cash: float, d1: float, d2: float, tail1: float, tail2: float) -> float:
    """asset N(d1) - cash N(d2), given tail1 = asset n(d1) and tail2 = cash n(d2)."""
    above1, below1 = signed_mills(d1)
    above2, below2 = signed_mills(d2)
    steps = (asset if d1 > 0.0 else 0.0) - (cash if d2 > 0.0 else 0.0)
    return steps + (tail1 * above1 * below2 - tail2 * above2 * below1) / (below1 * below2)


@inline
def add_surviving(
    b: Barrier, claim: Claim, units: float, side: float, size: float, total: Floats
) -> None:
    """Add `size` times the claim's mean payment on the paths that never touch the barrier."""
    for s in range(len(total)):
        d2 = side * (b.drift[s] - claim.log_level[s]) / b.deviation[s]
        density, cash = normal_density(d2), claim.cash[s]
        d1, at_level = d2 + side * b.deviation[s], units * claim.level[s]
        total[s] += size * _beyond(
            units * b.forward[s], cash, d1, d2, at_level * density, cash * density
        )
    add_touching(b, claim, units, side, -size, total)


@inline
def add_touching(
    b: Barrier, claim: Claim, units: float, side: float, size: float, total: Floats
) -> None:
    """Likewise, on the paths that do touch it."""
    for s in range(len(total)):
        d2 = side * (b.drift[s] + 2.0 * b.log_ratio[s] - claim.log_level[s]) / b.deviation[s]
        density, cash = DENSITY_AT_ZERO * exp(b.log_weight[s] - 0.5 * d2 * d2), claim.cash[s]
        d1, at_level = d2 + side * b.deviation[s], units * claim.level[s]
        asset = units * b.forward[s] * b.ratio[s] * b.ratio[s] * b.weight[s]
        total[s] += size * _beyond(
            asset, cash * b.weight[s], d1, d2, at_level * density, cash * density
        )


@inline
def paid_at_touch(
    rate: float, log_ratio: float, drift: float, deviation: float, side: float
) -> float:
    """The value of one paid when the barrier is first touched; `rate` is r T.

    Needs drift^2 + 2 rate deviation^2 >= 0, which only a negative rate can break.
    """
    inverse = 1.0 / deviation
    root = math.sqrt(abs(drift * drift + 2.0 * rate * deviation * deviation))
    root = -root if drift < 0.0 else root  # so that drift + root does not cancel
    near, far = side * (log_ratio - root) * inverse, side * (log_ratio + root) * inverse
    above1, below1 = signed_mills(near)
    above2, below2 = signed_mills(far)
    gap = (log_ratio - drift) * inverse
    tails = (above1 * below2 + above2 * below1) / (below1 * below2)
    # side * log_ratio is negative, so at most one of the two arguments is positive.
    slow, fast = -2.0 * rate / (drift + root), (drift + root) * inverse * inverse
    step = exp(log_ratio * (slow if near > 0.0 else fast))
    step = step if (near > 0.0) | (far > 0.0) else 0.0
    return step + DENSITY_AT_ZERO * exp(-0.5 * gap * gap - rate) * tails
