"""Coupons whose rate is made of many resets, compounded or averaged one by one."""

import numpy as np

from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.lanes import WIDTH
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.normal import bachelier
from riskgrid_kernels.quotes import Quote, evaluate, interpolate
from riskgrid_kernels.rows import get, put
from riskgrid_kernels.special import exp, tiny_expm1
from riskgrid_kernels.underlying import divisible

# A reset earns KNOWN, and WEIGHT times the curve's interest from FROM to TO, in days from today.
FROM, TO, WEIGHT, KNOWN, MARGIN = FIELDS = range(5)
# Of a coupon. Earlier interest earns the index if COMPOUNDS, and the margin if EARNS_MARGIN. An
# option's SIGN is +1 for a cap, and its HURDLE is the strike's interest.
COMPOUNDS, EARNS_MARGIN, SCALE, IS_LOG_LINEAR, SIGN, HURDLE = TERMS = range(6)
FEW_DAYS = 10


@inline
def _weights(knots: Floats, day: float, is_log_linear: float) -> tuple[int, float, float]:
    """The knot before a day, and the weights of its zero rate and the next's in rate times time."""
    k = 0
    while k + 2 < len(knots) and knots[k + 1] < day:
        k += 1
    span = knots[k + 1] - knots[k]
    late = (day - knots[k]) / span if span > 0.0 else 0.0
    before, after = (knots[k], knots[k + 1]) if is_log_linear else (day, day)
    return k, (1.0 - late) * before / 365, late * after / 365


@inline
def _run_end(resets: Floats, first: int, terms: Floats) -> int:
    """Compounded over their own days, a run of resets grows as the curve does."""
    last = first
    if terms[COMPOUNDS] and resets[first, WEIGHT] == 1.0 and resets[first, MARGIN] == 0.0:
        while last + 1 < len(resets):
            if resets[last + 1, WEIGHT] != 1.0 or resets[last + 1, FROM] != resets[last, TO]:
                break
            last += 1
    return last


@inline
def _accumulate(zeros: Floats, knots: Floats, resets: Floats, terms: Floats, total: Floats) -> None:
    """The interest on one unit. `zeros` are (knot, scenario). Known resets come first."""
    compounds, so_far, j = terms[COMPOUNDS], 0.0, 0
    while j < len(resets) and resets[j, WEIGHT] == 0.0:
        known, margin = resets[j, KNOWN], resets[j, MARGIN]
        so_far += known + margin + so_far * (compounds * known + terms[EARNS_MARGIN] * margin)
        j += 1
    for s in range(len(total)):
        total[s] = so_far
    while j < len(resets) and resets[j, WEIGHT] != 0.0:
        weight, margin, begin = resets[j, WEIGHT], resets[j, MARGIN], resets[j, FROM]
        j = _run_end(resets, j, terms)
        a, a0, a1 = _weights(knots, begin, terms[IS_LOG_LINEAR])
        b, b0, b1 = _weights(knots, resets[j, TO], terms[IS_LOG_LINEAR])
        kept = 1.0 + terms[EARNS_MARGIN] * margin
        if a == b and resets[j, TO] - begin <= FEW_DAYS:
            for s in range(len(total)):
                earned = weight * tiny_expm1((b0 - a0) * zeros[a, s] + (b1 - a1) * zeros[a + 1, s])
                total[s] = total[s] * (kept + compounds * earned) + (earned + margin)
        else:
            for s in range(len(total)):
                grown = b0 * zeros[b, s] + b1 * zeros[b + 1, s]
                earned = weight * (exp(grown - a0 * zeros[a, s] - a1 * zeros[a + 1, s]) - 1.0)
                total[s] = total[s] * (kept + compounds * earned) + (earned + margin)
        j += 1


@kernel
def reset_coupons(
    levels: Floats,
    discount: Quote,
    rates: Quote,
    deviation: Quote,
    knots: Floats,
    resets: np.ndarray,
    terms: Floats,
    out: Floats,
) -> None:
    """The discounted interest, or an option on it. `rates` are the curve's at each knot, and
    `resets` are (position, reset, field), padded with zeros."""
    zeros, work = scratch_rows(knots.shape[1], out.shape[1]), scratch_rows(1, out.shape[1])[0]
    for i in range(len(out)):
        value, scale, sign, hurdle = out[i], terms[i, SCALE], terms[i, SIGN], terms[i, HURDLE]
        for k in range(len(zeros)):
            interpolate(levels, rates.rows[i, k], rates.weights[i, k], zeros[k])
        _accumulate(zeros, knots[i], resets[i], terms[i], value)
        if sign:
            evaluate(levels, deviation, i, work)
            for s in range(0, len(value), WIDTH):
                gain = sign * (scale * get(value, s) - hurdle)
                put(value, s, bachelier(gain, divisible(get(work, s))))
            scale = 1.0
        evaluate(levels, discount, i, work)
        for s in range(len(value)):
            value[s] *= scale * exp(work[s])
