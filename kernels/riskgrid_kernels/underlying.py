"""The market of an option on a price, shared by every lognormal model."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, allocating, inline
from riskgrid_kernels.quotes import Quote, evaluate, refresh
from riskgrid_kernels.special import exp, log


class Lognormal(NamedTuple):
    """Scratch rows with one option's market in each scenario."""

    spot: Floats
    log_spot: Floats
    rate: Floats  # r T
    discount: Floats  # exp(-r T)
    income: Floats  # q T: dividends, or the foreign rate; r T for a forward price
    retained: Floats  # exp(-q T)
    deviation: Floats  # sigma sqrt(T)


@allocating
def scratch(scenarios: int) -> Lognormal:
    rows = np.empty((7, scenarios))
    return Lognormal(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6])


@inline
def _decay(accrued: Floats, out: Floats) -> None:
    """exp(-accrued). In most shock patterns a rate is still, and one exponential serves."""
    first = accrued[0]
    is_still = first == accrued[len(out) - 1]
    for s in range(len(out) if is_still else 0):
        is_still &= accrued[s] == first
    if is_still:
        factor = exp(-first)
        for s in range(len(out)):
            out[s] = factor
    else:
        for s in range(len(out)):
            out[s] = exp(-accrued[s])


@inline
def load(
    levels: Floats, spot: Quote, rate: Quote, income: Quote, deviation: Quote, i: int, m: Lognormal
) -> None:
    """Bring `m` from option i - 1 to option i, recomputing only what differs."""
    if refresh(levels, spot, i, m.spot):
        for s in range(len(m.spot)):
            m.log_spot[s] = log(m.spot[s])
    if refresh(levels, rate, i, m.rate):
        _decay(m.rate, m.discount)
    if refresh(levels, income, i, m.income):
        _decay(m.income, m.retained)
    evaluate(levels, deviation, i, m.deviation)


@inline
def divisible(deviation: float) -> float:
    """Zero volatility becomes a tiny one, which gives the limit; a negative one has no price."""
    floored = 1e-100 if deviation < 1e-100 else deviation
    return np.nan if deviation < 0.0 else floored
