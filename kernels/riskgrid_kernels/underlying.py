"""The market of an option on a price, shared by every lognormal model."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, inline
from riskgrid_kernels.lanes import WIDTH, Lanes, where
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.quotes import Quote, differs, evaluate
from riskgrid_kernels.rows import get, put
from riskgrid_kernels.special import exp, log, mostly_small_exp


class Lognormal(NamedTuple):
    """Scratch rows with one option's market in each scenario."""

    spot: Floats
    log_spot: Floats
    rate: Floats  # r T
    discount: Floats  # exp(-r T)
    income: Floats  # q T: dividends, or the foreign rate; r T for a forward price
    retained: Floats  # exp(-q T)
    deviation: Floats  # sigma sqrt(T)


class Option(NamedTuple):
    """The same, in some scenarios."""

    spot: Lanes
    log_spot: Lanes
    rate: Lanes
    discount: Lanes
    income: Lanes
    retained: Lanes
    deviation: Lanes  # as `divisible` has it


@inline
def scratch(scenarios: int) -> Lognormal:
    rows = scratch_rows(7, scenarios)
    return Lognormal(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6])


@inline
def is_still(row: Floats) -> bool:
    """Whether it is the same in every scenario."""
    first = row[0]
    found = first == row[len(row) - 1] and first == row[len(row) // 2]
    for s in range(len(row) if found else 0):
        found &= row[s] == first
    return found


@inline
def exponentiate(exponent: Floats, sign: float, out: Floats) -> None:
    """In most shock patterns a rate is still, and one exponential serves."""
    if is_still(exponent):
        factor = exp(sign * exponent[0])
        for s in range(len(out)):
            out[s] = factor
    else:
        for s in range(0, len(out), WIDTH):
            put(out, s, mostly_small_exp(sign * get(exponent, s)))


@inline
def _take_logs(prices: Floats, out: Floats) -> None:
    """Likewise."""
    width = 1 if is_still(prices) else len(out)
    for s in range(width):
        out[s] = log(prices[s])
    first = out[0]
    for s in range(width, len(out)):
        out[s] = first


@inline
def load(
    levels: Floats, spot: Quote, rate: Quote, income: Quote, deviation: Quote, i: int, m: Lognormal
) -> None:
    """Bring `m` from option i - 1 to option i, recomputing only what differs."""
    if differs(spot.rows, spot.weights, i):
        evaluate(levels, spot, i, m.spot)
        _take_logs(m.spot, m.log_spot)
    if differs(rate.rows, rate.weights, i):
        evaluate(levels, rate, i, m.rate)
        exponentiate(m.rate, -1.0, m.discount)
    if differs(income.rows, income.weights, i):
        evaluate(levels, income, i, m.income)
        exponentiate(m.income, -1.0, m.retained)
    evaluate(levels, deviation, i, m.deviation)


@inline
def option_at(m: Lognormal, first: int) -> Option:
    return Option(
        get(m.spot, first),
        get(m.log_spot, first),
        get(m.rate, first),
        get(m.discount, first),
        get(m.income, first),
        get(m.retained, first),
        divisible(get(m.deviation, first)),
    )


@inline
def divisible(deviation: float) -> float:
    """Zero volatility becomes a tiny one, which gives the limit; a negative one has no price."""
    return where(deviation < 0.0, np.nan, where(deviation < 1e-100, 1e-100, deviation))
