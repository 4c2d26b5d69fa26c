"""European options under Black-Scholes, Black-76 and Garman-Kohlhagen."""

import math

from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.lanes import WIDTH, Lanes
from riskgrid_kernels.memory import scratch_rows
from riskgrid_kernels.normal import cdf, to_cdf
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.rows import put
from riskgrid_kernels.underlying import Option, divisible, load, option_at, scratch


@inline
def _scores(log_moneyness: Lanes, deviation: Lanes, sign: float) -> tuple[Lanes, Lanes]:
    """d1 and d2, times the sign."""
    middle, half = sign * log_moneyness / deviation, 0.5 * sign * deviation
    return middle + half, middle - half


@inline
def black(asset: Lanes, cash: Lanes, log_moneyness: Lanes, deviation: Lanes, sign: float) -> Lanes:
    """Black's formula on the discounted forward and strike; `sign` is +1 (call) or -1 (put)."""
    d1, d2 = _scores(log_moneyness, deviation, sign)
    return sign * (asset * cdf(d1) - cash * cdf(d2))


@inline
def plain_option(o: Option, strike: float, log_strike: float, sign: float) -> Lanes:
    moneyness = o.log_spot - log_strike + o.rate - o.income
    return black(o.spot * o.retained, strike * o.discount, moneyness, o.deviation, sign)


@kernel
def european(
    levels: Floats,
    spot: Quote,
    rate: Quote,
    income: Quote,
    deviation: Quote,
    strikes: Floats,
    signs: Floats,
    out: Floats,
) -> None:
    """`plain_option` in three short loops, which keep their numbers in registers."""
    m, rows = scratch(out.shape[1]), scratch_rows(2, out.shape[1])
    of_asset, of_cash, both = rows[0], rows[1], rows.ravel()
    for i in range(len(out)):
        load(levels, spot, rate, income, deviation, i, m)
        strike, log_strike, sign, value = strikes[i], math.log(strikes[i]), signs[i], out[i]
        for s in range(len(value)):
            moneyness = m.log_spot[s] - log_strike + m.rate[s] - m.income[s]
            of_asset[s], of_cash[s] = _scores(moneyness, divisible(m.deviation[s]), sign)
        to_cdf(both)
        for s in range(len(value)):
            asset, cash = m.spot[s] * m.retained[s], strike * m.discount[s]
            value[s] = sign * (asset * of_asset[s] - cash * of_cash[s])


@kernel
def digital(
    levels: Floats,
    spot: Quote,
    rate: Quote,
    income: Quote,
    deviation: Quote,
    strikes: Floats,
    signs: Floats,
    out: Floats,
) -> None:
    """Pays one at expiry if it ends in the money."""
    m = scratch(out.shape[1])
    for i in range(len(out)):
        load(levels, spot, rate, income, deviation, i, m)
        log_strike, sign, value = math.log(strikes[i]), signs[i], out[i]
        for s in range(0, len(value), WIDTH):
            o = option_at(m, s)
            _, d2 = _scores(o.log_spot - log_strike + o.rate - o.income, o.deviation, sign)
            put(value, s, o.discount * cdf(d2))
