"""American options by the approximation of Bjerksund and Stensland (1993).

The holder exercises at one flat boundary, so a call is an up-and-out call whose rebate is the
gain there. A put is a call with spot and strike, and rate and income, exchanged.
"""

import math

from riskgrid_kernels.black import plain_option
from riskgrid_kernels.jit import Floats, inline, kernel
from riskgrid_kernels.lanes import WIDTH, Lanes, in_all_lanes, in_any_lane, where
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.reflection import barrier_at, paid_at_touch, surviving, touching
from riskgrid_kernels.rows import put
from riskgrid_kernels.special import exp, log
from riskgrid_kernels.underlying import Option, load, option_at, scratch


@inline
def exercise_boundary(rate: Lanes, income: Lanes, deviation: Lanes) -> Lanes:
    """Where to exercise a call, as a multiple of the strike; `rate` and `income` are times T."""
    variance, carry = deviation * deviation, rate - income
    drift = carry - 0.5 * variance
    root = math.sqrt(drift * drift + 2.0 * rate * variance)
    beta = where(drift > 0.0, 2.0 * rate, root - drift) / where(drift > 0.0, root + drift, variance)
    at_expiry = where((rate > income) & (income > 0.0), rate / income, 1.0)
    # The boundary rises from there towards the perpetual option's, which is infinite at beta = 1.
    pull = (carry + 2.0 * deviation) * at_expiry
    h = pull * (beta - 1.0) / (beta - at_expiry * (beta - 1.0))
    rise = pull * where(abs(h) < 1e-4, 1.0 - h * (1 / 2 - h * (1 / 6)), (1.0 - exp(-h)) / h)
    return at_expiry + where((pull > 0.0) & (h > -1e-4), rise, 0.0)


@inline
def _premium(call: Option, strike: Lanes, log_strike: Lanes) -> Lanes:
    """Over the European option; or zero, where the call is exercised now, never early, or only
    between two boundaries."""
    rate, income = call.rate, call.income
    may_pay = (income > 0.0) | ((income >= 0.0) & (rate < 0.0))
    if not in_any_lane(may_pay):
        return in_all_lanes(0.0)
    boundary = strike * exercise_boundary(rate, income, call.deviation)
    ratio = boundary / call.spot
    b = barrier_at(ratio, log(ratio), rate - income, call.deviation)
    asset, cash = call.spot * call.retained, strike * call.discount
    # What survives below the boundary, less what does below the strike. On all paths, the latter
    # is the forward less the European option.
    premium = surviving(b, asset, cash, b.log_ratio, -1.0) - (asset - cash)
    premium += touching(b, asset, cash, log_strike - call.log_spot, -1.0)
    premium += (boundary - strike) * paid_at_touch(b, rate, -1.0)
    return where(may_pay & (ratio > 1.0), premium, 0.0)


@inline
def _as_call(
    o: Option, strike: Lanes, log_strike: Lanes, sign: float
) -> tuple[Option, Lanes, Lanes]:
    """With its strike, and the log of that."""
    if sign > 0.0:
        return o, strike, log_strike
    call = Option(strike, log_strike, o.income, o.retained, o.rate, o.discount, o.deviation)
    return call, o.spot, o.log_spot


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
    for i in range(len(out)):
        load(levels, spot, rate, income, deviation, i, m)
        strike, log_strike, sign, value = strikes[i], math.log(strikes[i]), signs[i], out[i]
        for s in range(0, len(value), WIDTH):
            o = option_at(m, s)
            european = plain_option(o, strike, log_strike, sign)
            premium = _premium(*_as_call(o, in_all_lanes(strike), in_all_lanes(log_strike), sign))
            put(value, s, max(max(european, sign * (o.spot - strike)), european + premium))
