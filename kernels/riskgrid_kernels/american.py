"""American options by the approximation of Bjerksund and Stensland (1993).

The holder exercises at one flat boundary, so a call is an up-and-out call whose rebate is the
gain there. A put is a call with spot and strike, and rate and income, exchanged.
"""

import math

from riskgrid_kernels.black import plain_option
from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.reflection import (
    add_surviving,
    add_touching,
    barrier_scratch,
    paid_at_touch,
    reflect,
)
from riskgrid_kernels.special import exp, log
from riskgrid_kernels.underlying import divisible, load, scratch


@inline
def exercise_boundary(rate: float, income: float, deviation: float) -> float:
    """Where to exercise a call, as a multiple of the strike; `rate` and `income` are times T."""
    variance, carry = deviation * deviation, rate - income
    drift = carry - 0.5 * variance
    root = math.sqrt(drift * drift + 2.0 * rate * variance)
    beta = 2.0 * rate / (root + drift) if drift > 0.0 else (root - drift) / variance
    at_expiry = rate / income if (rate > income) & (income > 0.0) else 1.0
    # The boundary rises from there towards the perpetual option's, which is infinite at beta = 1.
    pull = (carry + 2.0 * deviation) * at_expiry
    h = pull * (beta - 1.0) / (beta - at_expiry * (beta - 1.0))
    rise = pull * (1.0 - h / 2.0 + h * h / 6.0 if abs(h) < 1e-4 else (1.0 - exp(-h)) / h)
    return at_expiry + (rise if (pull > 0.0) & (h > -1e-4) else 0.0)


@inline
def _may_pay_early(rate: float, income: float) -> bool:
    """Otherwise a call is never exercised early, or only between two boundaries."""
    return (income > 0.0) | ((income == 0.0) & (rate < 0.0))


@kernel
def american(
    levels: Floats,
    spot: Quote,
    rate: Quote,
    income: Quote,
    deviation: Quote,
    strikes: Floats,
    signs: Floats,
    out: Floats,
) -> None:
    """The best of the approximation, the European option, and exercise now."""
    m = scratch(out.shape[1])
    b, claim = barrier_scratch(out.shape[1])
    rows = scratch_rows(2, out.shape[1])
    european, early = rows[0], rows[1]
    for i in range(len(out)):
        load(levels, spot, rate, income, deviation, i, m)
        strike, log_strike, sign, value = strikes[i], math.log(strikes[i]), signs[i], out[i]
        plain_option(m, strike, sign, european)
        for s in range(len(value)):
            now = sign * (m.spot[s] - strike)
            value[s] = now if now > european[s] else european[s]

        # From here on, a call on one unit of what the holder receives.
        r, q = (m.rate, m.income) if sign > 0.0 else (m.income, m.rate)
        discount, retained = (m.discount, m.retained) if sign > 0.0 else (m.retained, m.discount)
        worth_trying = False
        for s in range(len(value)):
            worth_trying |= _may_pay_early(r[s], q[s])
        if not worth_trying:
            continue

        for s in range(len(value)):
            paid, received = (strike, m.spot[s]) if sign > 0.0 else (m.spot[s], strike)
            claim.cash[s] = claim.level[s] = paid / received
            claim.log_level[s] = sign * (log_strike - m.log_spot[s])
        for s in range(len(value)):
            b.deviation[s] = divisible(m.deviation[s])
            b.drift[s] = r[s] - q[s] - 0.5 * m.deviation[s] * m.deviation[s]
        for s in range(len(value)):
            b.forward[s] = retained[s] / discount[s]
        for s in range(len(value)):
            b.ratio[s] = claim.cash[s] * exercise_boundary(r[s], q[s], b.deviation[s])
        for s in range(len(value)):
            b.log_ratio[s] = log(b.ratio[s])
        reflect(b)

        # What survives below the boundary, less what does below the strike. On all paths, the
        # latter is the forward less the European option, which is added last.
        for s in range(len(value)):
            early[s] = claim.cash[s] - b.forward[s]
        add_touching(b, claim, 1.0, -1.0, 1.0, early)
        for s in range(len(value)):
            claim.level[s], claim.log_level[s] = b.ratio[s], b.log_ratio[s]
        add_surviving(b, claim, 1.0, -1.0, 1.0, early)
        for s in range(len(value)):
            touch = paid_at_touch(r[s], b.log_ratio[s], b.drift[s], b.deviation[s], -1.0)
            early[s] = early[s] * discount[s] + (b.ratio[s] - claim.cash[s]) * touch
        for s in range(len(value)):
            held = european[s] + early[s] * (m.spot[s] if sign > 0.0 else strike)
            better = _may_pay_early(r[s], q[s]) & (b.ratio[s] > 1.0) & (held > value[s])
            value[s] = held if better else value[s]
