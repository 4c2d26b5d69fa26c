"""Payments and holdings."""

from riskgrid_kernels.jit import Floats, Integers, kernel
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.quotes import Quote, evaluate, interpolate
from riskgrid_kernels.special import exp


@kernel
def flows(levels: Floats, exponent: Quote, out: Floats) -> None:
    """exp(exponent): any product of discount, growth and survival factors."""
    for i in range(len(out)):
        value = out[i]
        interpolate(levels, exponent.rows[i], exponent.weights[i], value)
        for s in range(len(value)):
            value[s] = exp(value[s])


@kernel
def add_flows(
    levels: Floats, exponent: Quote, today: Floats, quantity: Floats, slots: Integers, pnl: Floats
) -> None:
    """`flows` and `sums.add_pnl` in one: a flow costs less to price than to store and fetch."""
    work = scratch_rows(1, levels.shape[1])[0]
    for i in range(len(today)):
        total, base, size = pnl[slots[i]], today[i], quantity[i]
        interpolate(levels, exponent.rows[i], exponent.weights[i], work)
        for s in range(len(work)):
            total[s] += size * (exp(work[s]) - base)


@kernel
def holdings(levels: Floats, price: Quote, exponent: Quote, out: Floats) -> None:
    """price * exp(exponent): an asset, today or carried forward."""
    carry = scratch_rows(1, out.shape[1])[0]
    for i in range(len(out)):
        value = out[i]
        evaluate(levels, price, i, value)
        evaluate(levels, exponent, i, carry)
        for s in range(len(value)):
            value[s] *= exp(carry[s])
