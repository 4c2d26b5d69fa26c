"""Payoffs that are a strip of options over the whole smile.

The smile is taken as level within each of many narrow cells of strikes, and beyond the last. Each
cell's options then add up in closed form, so a flat smile is exact, wherever the forward goes.
"""

import numpy as np

from riskgrid_kernels.forwards import Dated, load_moments, new_moments
from riskgrid_kernels.jit import Floats, inline
from riskgrid_kernels.lanes import WIDTH, Lanes, in_all_lanes, where
from riskgrid_kernels.normal import bachelier
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.rows import lane_kernel, read, write
from riskgrid_kernels.special import exp, log, normal_cdf, normal_density
from riskgrid_kernels.underlying import divisible


@inline
def _lognormal_strip(log_moneyness: Lanes, deviation: Lanes) -> Lanes:
    """Twice the integral of call / K^2 above a strike; less what no volatility changes, which
    would swamp the rest."""
    d2 = log_moneyness / deviation - 0.5 * deviation
    side = where(log_moneyness > 0.0, -1.0, 1.0)
    near = exp(log_moneyness) * normal_cdf(side * (d2 + deviation))
    near -= (1.0 + deviation * d2) * normal_cdf(side * d2)
    level = where(log_moneyness > 0.0, deviation * deviation, 0.0)
    return level + 2.0 * (side * near - deviation * normal_density(d2))


@lane_kernel
def total_variances(
    levels: Floats, dated: Dated, deviations: Quote, log_edges: Floats, out: Floats
) -> None:
    """The mean variance of the log price up to the last date. There is a cell more than edges."""
    m = new_moments(dated.drops.shape[1])
    for i in range(len(out)):
        for first in range(0, out.shape[1], WIDTH):
            load_moments(levels, dated, i, first, m, 0)
            log_forward = log(max(m.mean[dated.dates[i] - 1], 1e-100))
            left = divisible(read(levels, deviations, i, 0, first))
            total = left * left + 0.0 * log_forward
            for edge in range(log_edges.shape[1]):
                right = divisible(read(levels, deviations, i, edge + 1, first))
                away = log_forward - log_edges[i, edge]
                total += _lognormal_strip(away, right) - _lognormal_strip(away, left)
                left = right
            write(out, i, first, total)


@inline
def _normal_strip(gain: Lanes, deviation: Lanes) -> Lanes:
    """Twice the integral of a call above a strike, where the forward is `gain` above that."""
    d = gain / deviation
    return (gain * gain + deviation * deviation) * normal_cdf(
        d
    ) + gain * deviation * normal_density(d)


@lane_kernel
def swap_rates(
    levels: Floats,
    fixed: Quote,
    accruals: Floats,
    durations: Floats,
    floating: Quote,
    amounts: Floats,
    paid: Quote,
    paid_durations: Floats,
    deviations: Quote,
    edges: Floats,
    is_call: np.ndarray,
    out: Floats,
) -> None:
    """A swap rate that is paid once, or a call on it that is struck at the first edge.

    The payment's discount factor over the annuity is linear in the rate, with the slope that
    Hull-White gives it (Andersen and Piterbarg, 2010, 16.3.2). `deviations` begin with that at the
    first edge, and then have one for the cell above each edge.
    """
    for i in range(len(out)):
        for first in range(0, out.shape[1], WIDTH):
            annuity = weighted = last = coupons = in_all_lanes(0.0)
            for k in range(accruals.shape[1]):
                if accruals[i, k] != 0.0:
                    factor = exp(read(levels, fixed, i, k, first))
                    last = factor * durations[i, k]
                    annuity += accruals[i, k] * factor
                    weighted += accruals[i, k] * last
            for k in range(amounts.shape[1]):
                if amounts[i, k] != 0.0:
                    coupons += amounts[i, k] * exp(read(levels, floating, i, k, first))
            rate, discount = coupons / annuity, exp(read(levels, paid, i, 0, first))
            slope = (weighted - annuity * paid_durations[i]) / (last + rate * weighted)

            left, gain = divisible(read(levels, deviations, i, 0, first)), rate - edges[i, 0]
            if is_call[i]:
                value, strip = (
                    bachelier(gain, left) * (1.0 - slope * gain),
                    _normal_strip(gain, left),
                )
            else:
                value, strip = rate, left * left
            for edge in range(deviations.rows.shape[1] - 1):
                right, gain = (
                    divisible(read(levels, deviations, i, edge + 1, first)),
                    rate - edges[i, edge],
                )
                strip += _normal_strip(gain, right) - _normal_strip(gain, left)
                left = right
            write(out, i, first, discount * (value + slope * strip))
