"""Single-barrier options, monitored continuously (Merton; Reiner and Rubinstein)."""

import math

import numpy as np

from riskgrid_kernels.black import plain_option
from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.lanes import WIDTH, Lanes, in_all_lanes, in_any_lane, where
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.reflection import Barrier, barrier_at, paid_at_touch, surviving
from riskgrid_kernels.rows import put
from riskgrid_kernels.underlying import load, option_at, scratch


@inline
def _rebate(b: Barrier, rate: Lanes, side: float) -> Lanes:
    """The value of one paid at the touch.

    Below the lowest rate that the closed form allows, it is extrapolated in the rate by the
    parabola through three rates that it does allow. The error is under |r T|^3.
    """
    score = b.drift * b.inverse
    lack = max(-0.5 * score * score - rate, 0.0)
    first = parabola = in_all_lanes(0.0)
    for step in range(3 if in_any_lane(lack > 0.0) else 1):
        value = paid_at_touch(b, rate + (step + 1) * lack, side)
        first = first if step else value
        parabola += (3.0, -3.0, 1.0)[step] * value
    return where(lack > 0.0, parabola, first)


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
    for i in range(len(out)):
        load(levels, spot, rate, income, deviation, i, m)
        strike, sign, level, side, value = strikes[i], signs[i], barriers[i], sides[i], out[i]
        log_strike, log_level, rebate = math.log(strike), math.log(level), rebates[i]

        # The knock-out pays between two levels on the living side: each is one claim. A
        # knock-in is the plain option less that, and its rebate a third claim.
        farther = max(log_strike, log_level) if side > 0.0 else min(log_strike, log_level)
        pays = sign == side or farther != log_level
        claims = (
            (farther, 1.0, strike, side if pays else 0.0),
            (log_level, 1.0, strike, sign if pays and sign != side else 0.0),
            (log_level, 0.0, rebate, 1.0 if knocks_in[i] and rebate != 0.0 else 0.0),
        )
        at_touch = 0.0 if knocks_in[i] else rebate
        for s in range(0, len(value), WIDTH):
            o, alive = option_at(m, s), in_all_lanes(0.0)
            b = barrier_at(level / o.spot, log_level - o.log_spot, o.rate - o.income, o.deviation)
            for edge, units, cash, size in claims:
                if size != 0.0:
                    asset = units * o.spot * o.retained
                    alive += size * surviving(b, asset, cash * o.discount, edge - o.log_spot, side)
            if at_touch != 0.0:
                alive += at_touch * _rebate(b, o.rate, side)
            worth = where(side * (o.spot - level) > 0.0, alive, at_touch)
            worth += 0.0 * (b.drift + o.log_spot)  # keeps NaN
            if knocks_in[i]:
                worth = plain_option(o, strike, log_strike, sign) - worth
            put(value, s, worth)
