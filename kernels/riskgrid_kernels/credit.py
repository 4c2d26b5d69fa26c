"""Payments at default, where the hazard rate and the forward rate are constant."""

import math

from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.quotes import Quote, evaluate
from riskgrid_kernels.special import exp, horner

NEAR_ZERO = 0.05  # within this the closed forms cancel, and their series are exact to rounding
LEVEL = tuple(1 / math.factorial(k + 1) for k in range(8, -1, -1))
RAMP = tuple(1 / (math.factorial(k) * (k + 2)) for k in range(8, -1, -1))


@inline
def decayed(decay: float) -> tuple[float, float]:
    """The means of exp(-decay t) and of t exp(-decay t), for t from 0 to 1."""
    left, inverse = exp(-decay), 1.0 / decay
    level, is_near = (1.0 - left) * inverse, abs(decay) < NEAR_ZERO
    ramp = horner(-decay, RAMP) if is_near else (level - left) * inverse
    return horner(-decay, LEVEL) if is_near else level, ramp


@kernel
def at_default(
    levels: Floats,
    exponent: Quote,
    decay: Quote,
    hazard: Quote,
    payments: Floats,
    rises: Floats,
    out: Floats,
) -> None:
    """What is paid on a default within some days: a payment that rises evenly over them.

    `exponent` discounts their start, with survival. `hazard` is integrated over them, and
    `decay` is that plus the interest.
    """
    rows = scratch_rows(2, out.shape[1])
    fall, chance = rows[0], rows[1]
    for i in range(len(out)):
        value, payment, rise = out[i], payments[i], rises[i]
        evaluate(levels, exponent, i, value)
        evaluate(levels, decay, i, fall)
        evaluate(levels, hazard, i, chance)
        for s in range(len(value)):
            level, ramp = decayed(fall[s])
            value[s] = exp(value[s]) * chance[s] * (payment * level + rise * ramp)
