"""Single-barrier options, monitored continuously (Merton; Reiner and Rubinstein)."""

import math

import numpy as np

from riskgrid_kernels.black import plain_option
from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.reflection import (
    Barrier,
    Claim,
    add_surviving,
    barrier_scratch,
    paid_at_touch,
    reflect,
)
from riskgrid_kernels.underlying import Lognormal, divisible, load, scratch


@inline
def _claim(m: Lognormal, level: float, cash: float, claim: Claim) -> None:
    log_level = math.log(level)
    for s in range(len(m.spot)):
        inverse = 1.0 / m.spot[s]
        claim.log_level[s] = log_level - m.log_spot[s]
        claim.level[s], claim.cash[s] = level * inverse, cash * inverse


@inline
def _place(m: Lognormal, barrier: float, b: Barrier) -> None:
    log_barrier = math.log(barrier)
    for s in range(len(m.spot)):
        b.log_ratio[s], b.ratio[s] = log_barrier - m.log_spot[s], barrier / m.spot[s]
    for s in range(len(m.spot)):
        b.forward[s] = m.retained[s] / m.discount[s]
    for s in range(len(m.spot)):
        b.deviation[s] = divisible(m.deviation[s])
        b.drift[s] = m.rate[s] - m.income[s] - 0.5 * m.deviation[s] * m.deviation[s]
    reflect(b)


@inline
def _add_rebate(
    m: Lognormal, b: Barrier, side: float, rebate: float, work: Floats, value: Floats
) -> None:
    """Add a rebate paid at the touch.

    Below the lowest rate that the closed form allows, its value is extrapolated in the rate by
    the parabola through three rates that it does allow. The error is under |r T|^3.
    """
    too_low = False
    for s in range(len(value)):
        lowest = -0.5 * (b.drift[s] / b.deviation[s]) ** 2
        work[s] = lowest - m.rate[s] if lowest > m.rate[s] else 0.0
        too_low |= work[s] > 0.0
    for step in range(1, 4 if too_low else 2):
        weight = rebate * (1.0 if not too_low or step == 3 else 3.0 if step == 1 else -3.0)
        for s in range(len(value)):
            rate = m.rate[s] + step * work[s]
            value[s] += weight * paid_at_touch(
                rate, b.log_ratio[s], b.drift[s], b.deviation[s], side
            )


@kernel
def barrier(
    levels: Floats,
    spot: Quote,
    rate: Quote,
    income: Quote,
    deviation: Quote,
    strikes: Floats,
    signs: Floats,
    barriers: Floats,
    sides: Floats,
    knocks_in: np.ndarray,
    rebates: Floats,
    out: Floats,
) -> None:
    """A scenario at or through the barrier knocks the option in or out in that scenario.

    A knock-out's rebate is paid at the touch; a knock-in's at expiry, if there was none.
    """
    m = scratch(out.shape[1])
    b, claim = barrier_scratch(out.shape[1])
    work = scratch_rows(1, out.shape[1])[0]
    for i in range(len(out)):
        load(levels, spot, rate, income, deviation, i, m)
        strike, sign, level, side, value = strikes[i], signs[i], barriers[i], sides[i], out[i]
        _place(m, level, b)

        # The knock-out pays between two levels on the living side: each is one claim. A
        # knock-in is the plain option less that, and its rebate a third claim.
        farther = max(strike, level) if side > 0.0 else min(strike, level)
        pays = sign == side or farther != level
        for s in range(len(value)):
            value[s] = 0.0
        for edge, units, cash, size in (
            (farther, 1.0, strike, side if pays else 0.0),
            (level, 1.0, strike, sign if pays and sign != side else 0.0),
            (level, 0.0, rebates[i], 1.0 if knocks_in[i] and rebates[i] != 0.0 else 0.0),
        ):
            if size != 0.0:
                _claim(m, edge, cash, claim)
                add_surviving(b, claim, units, side, size, value)
        for s in range(len(value)):
            value[s] *= m.spot[s] * m.discount[s]

        if not knocks_in[i] and rebates[i] != 0.0:
            _add_rebate(m, b, side, rebates[i], work, value)
        dead = 0.0 if knocks_in[i] else rebates[i]
        for s in range(len(value)):
            alive = value[s] if side * (m.spot[s] - level) > 0.0 else dead
            value[s] = alive + 0.0 * (b.drift[s] + b.deviation[s] + m.log_spot[s])  # keeps NaN
        if knocks_in[i]:
            plain_option(m, strike, sign, work)
            for s in range(len(value)):
                value[s] = work[s] - value[s]
