"""Options on interest rates under the normal model, in which rates may be negative."""

import numpy as np

from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.lanes import WIDTH
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.normal import bachelier
from riskgrid_kernels.quotes import Quote, differs, evaluate, interpolate
from riskgrid_kernels.rows import get, put
from riskgrid_kernels.special import exp, log, mostly_small_exp
from riskgrid_kernels.underlying import divisible, exponentiate, is_still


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
    rows = scratch_rows(4, out.shape[1])
    discounted, grown, spread, exponent = rows[0], rows[1], rows[2], rows[3]
    for i in range(len(out)):
        if differs(discount.rows, discount.weights, i):
            evaluate(levels, discount, i, exponent)
            exponentiate(exponent, 1.0, discounted)
        if differs(growth.rows, growth.weights, i):
            evaluate(levels, growth, i, exponent)
            exponentiate(exponent, 1.0, grown)
        if differs(deviation.rows, deviation.weights, i):
            evaluate(levels, deviation, i, spread)
        so_far, hurdle, sign, value = known[i], hurdles[i], signs[i], out[i]
        for s in range(0, len(value), WIDTH):
            gain = sign * (so_far * get(grown, s) - hurdle)
            put(value, s, get(discounted, s) * bachelier(gain, divisible(get(spread, s))))


@inline
def _leg(levels: Floats, flows: Quote, amounts: Floats, i: int, work: Floats, out: Floats) -> None:
    """The sum of amount * exp(exponent) over one position's flows; zero amounts are padding."""
    for s in range(len(out)):
        out[s] = 0.0
    for k in range(amounts.shape[1]):
        amount = amounts[i, k]
        if amount != 0.0:
            interpolate(levels, flows.rows[i, k], flows.weights[i, k], work)
            for s in range(0, len(out), WIDTH):
                put(out, s, get(out, s) + amount * mostly_small_exp(get(work, s)))


@inline
def _reads_only(flows: Quote, are_still: np.ndarray) -> bool:
    found = True
    for row in flows.rows.flat:
        found &= are_still[row]
    return found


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
    rows = scratch_rows(3, out.shape[1])
    annuity, coupons, work = rows[0], rows[1], rows[2]
    are_still = np.empty(len(levels), np.bool_)
    for row in range(len(levels)):
        are_still[row] = is_still(levels[row])
    # When volatility alone moves, one scenario's legs serve them all.
    is_swap_still = _reads_only(fixed, are_still) and _reads_only(floating, are_still)
    width = 1 if is_swap_still else out.shape[1]
    for i in range(len(out)):
        _leg(levels, fixed, accruals, i, work[:width], annuity[:width])
        _leg(levels, floating, amounts, i, work[:width], coupons[:width])
        first_annuity, first_coupons = annuity[0], coupons[0]
        for s in range(width, len(annuity)):
            annuity[s], coupons[s] = first_annuity, first_coupons
        evaluate(levels, deviation, i, work)
        strike, sign, value = strikes[i], signs[i], out[i]
        for s in range(0, len(value), WIDTH):
            gain = sign * (get(coupons, s) - strike * get(annuity, s))
            put(value, s, bachelier(gain, divisible(get(work, s)) * get(annuity, s)))


@kernel
def par_yield_swaptions(
    levels: Floats,
    fixed: Quote,
    accruals: Floats,
    floating: Quote,
    amounts: Floats,
    deviation: Quote,
    strikes: Floats,
    signs: Floats,
    settlement: Quote,
    years: Floats,
    frequencies: Floats,
    out: Floats,
) -> None:
    """Settled in cash, for the annuity that the swap rate itself discounts. `years` are from the
    swap's start, which `settlement` discounts, to each fixed payment."""
    rows = scratch_rows(4, out.shape[1])
    annuity, rate, force, work = rows[0], rows[1], rows[2], rows[3]
    for i in range(len(out)):
        _leg(levels, fixed, accruals, i, work, annuity)
        _leg(levels, floating, amounts, i, work, rate)
        evaluate(levels, settlement, i, work)
        for s in range(len(rate)):
            rate[s] /= annuity[s]
            force[s], annuity[s] = frequencies[i] * log(1.0 + rate[s] / frequencies[i]), 0.0
        for k in range(accruals.shape[1]):
            accrual, time = accruals[i, k], years[i, k]
            for s in range(len(rate) if accrual else 0):
                annuity[s] += accrual * exp(work[s] - time * force[s])
        evaluate(levels, deviation, i, work)
        strike, sign, value = strikes[i], signs[i], out[i]
        for s in range(0, len(value), WIDTH):
            gain = sign * (get(rate, s) - strike)
            put(value, s, get(annuity, s) * bachelier(gain, divisible(get(work, s))))
