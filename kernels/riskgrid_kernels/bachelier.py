"""Options on interest rates under the normal model, in which rates may be negative."""

import numpy as np

from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.quotes import Quote, evaluate, interpolate
from riskgrid_kernels.special import exp, normal_density, signed_mills
from riskgrid_kernels.underlying import divisible


@inline
def bachelier(gain: float, deviation: float) -> float:
    """The mean of max(X, 0), for a normal X with mean `gain`."""
    d = gain / deviation
    above, below = signed_mills(d)
    return (gain if gain > 0.0 else 0.0) + normal_density(d) * (deviation + gain * above / below)


@kernel
def caplets(
    levels: Floats,
    discount: Quote,
    growth: Quote,
    deviation: Quote,
    known: Floats,
    hurdles: Floats,
    signs: Floats,
    out: Floats,
) -> None:
    """Options on known * exp(growth) against a hurdle: 1 + F tau against 1 + K tau."""
    rows = np.empty((3, out.shape[1]))
    log_discount, log_growth, spread = rows[0], rows[1], rows[2]
    for i in range(len(out)):
        evaluate(levels, discount, i, log_discount)
        evaluate(levels, growth, i, log_growth)
        evaluate(levels, deviation, i, spread)
        grown, hurdle, sign, value = known[i], hurdles[i], signs[i], out[i]
        for s in range(len(value)):
            value[s] = sign * (grown * exp(log_growth[s]) - hurdle)
        for s in range(len(value)):
            value[s] = exp(log_discount[s]) * bachelier(value[s], divisible(spread[s]))


@inline
def _leg(levels: Floats, flows: Quote, amounts: Floats, i: int, work: Floats, out: Floats) -> None:
    """The sum of amount * exp(exponent) over one position's flows; zero amounts are padding."""
    for s in range(len(out)):
        out[s] = 0.0
    for k in range(amounts.shape[1]):
        amount = amounts[i, k]
        if amount != 0.0:
            interpolate(levels, flows.rows[i, k], flows.weights[i, k], work)
            for s in range(len(out)):
                out[s] += amount * exp(work[s])


@kernel
def swaptions(
    levels: Floats,
    fixed: Quote,
    accruals: Floats,
    floating: Quote,
    amounts: Floats,
    deviation: Quote,
    strikes: Floats,
    signs: Floats,
    out: Floats,
) -> None:
    """Options on the forward swap rate; `signs` is +1 for a payer."""
    rows = np.empty((3, out.shape[1]))
    annuity, coupons, work = rows[0], rows[1], rows[2]
    for i in range(len(out)):
        _leg(levels, fixed, accruals, i, work, annuity)
        _leg(levels, floating, amounts, i, work, coupons)
        evaluate(levels, deviation, i, work)
        strike, sign, value = strikes[i], signs[i], out[i]
        for s in range(len(value)):
            gain = sign * (coupons[s] - strike * annuity[s])
            value[s] = bachelier(gain, divisible(work[s]) * annuity[s])
