"""Zero curves from par instruments, on every day of a history.

Each pillar is its instrument's last day, so a curve is solved one pillar at a time. A day's result
depends on that day alone. A pillar without a quote is passed over; it stays NaN, as does one that
no rate fits.
"""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.credit import decayed
from riskgrid_kernels.jit import Floats, Integers, inline, kernel, wide
from riskgrid_kernels.pillars import flat_forward
from riskgrid_kernels.special import exp

MOST_STEPS, TOLERANCE = 60, 1e-14  # of one unit of notional
YEAR = 365.0
MOST_QUARTERS = 420  # a tenor is at most 100 years


class Curves(NamedTuple):
    """One for each day, as (day, pillar)."""

    pillars: Floats  # in days from that day
    rates: Floats
    is_log_linear: bool


class Instruments(NamedTuple):
    """Those of one family share their coupons: each has the shorter one's, and some more."""

    today: Integers  # by day, as days since 1970
    start: Integers  # (day, pillar)
    family: Integers  # by pillar


class Coupons(NamedTuple):
    """Of each day's families in turn, in date order."""

    first: Integers  # (day, family): where its coupons begin
    stop: Integers
    begin: Integers
    end: Integers
    pay: Integers
    accrual: Floats


class Quarters(NamedTuple):
    """The premium dates of standard default swaps, as days since 1970."""

    paid: Integers  # every one, as rolled
    today: Integers  # from here, by day
    running: Integers  # the place in `paid` of the day on which accrual began
    settled: Integers  # when the accrued premium is rebated
    maturities: Integers  # (day, pillar), as are the next
    pillars: Integers


@inline
def _known(curves: Curves, day: int, pillars: Floats, rates: Floats) -> int:
    count = 0
    for k in range(curves.rates.shape[1]):
        pillars[count], rates[count] = curves.pillars[day, k], curves.rates[day, k]
        count += not np.isnan(rates[count])
    return count


@inline
def _accrued(
    pillars: Floats, rates: Floats, count: int, is_log_linear: bool, day: float
) -> tuple[float, float]:
    """Rate times time, on the first `count` pillars; and its slope in the last one's rate."""
    if day <= 0.0:
        return 0.0, 0.0
    k = count - 1
    while k > 0 and pillars[k - 1] >= day:
        k -= 1
    early, late = 0.0, 1.0
    if k > 0 and is_log_linear:
        early, late = flat_forward(pillars[k - 1], pillars[k], day)
    elif k > 0 and day < pillars[k]:
        late = (day - pillars[k - 1]) / (pillars[k] - pillars[k - 1])
        early = 1.0 - late
    rate = early * rates[max(k - 1, 0)] + late * rates[k]
    return rate * day / YEAR, late * day / YEAR if k == count - 1 else 0.0


@kernel
def accrued_by_day(curves: Curves, days: Floats) -> Floats:
    """Rate times time on each day's curve, for so many days; NaN where it has no pillar."""
    found, (pillars, rates) = np.full(len(days), np.nan), np.empty((2, curves.rates.shape[1]))
    for day in range(len(days)):
        count = _known(curves, day, pillars, rates)
        if count:
            found[day] = _accrued(pillars, rates, count, curves.is_log_linear, days[day])[0]
    return found


@inline
def _root(settled: float, amounts: Floats, slopes: Floats, count: int) -> float:
    """The x at which `settled` and the sum of amount * exp(slope * x) cancel; or NaN."""
    x = 0.0
    for _ in range(MOST_STEPS):
        value, slope = settled, 0.0
        for f in range(count):
            term = amounts[f] * exp(slopes[f] * x)
            value, slope = value + term, slope + slopes[f] * term
        step = min(max(value / slope, -0.1), 0.1)
        if abs(value) < TOLERANCE and abs(step) < 1e-9:
            return x - step
        x -= step
    return np.nan


@inline
def _due(coupons: Coupons, first: int, stop: int, pillar: float) -> int:
    """The first coupon that is paid after a day."""
    while first < stop and coupons.pay[first] <= pillar:
        first += 1
    return first


@kernel
def par_curves(quotes: Floats, dated: Instruments, fixed: Coupons, out: Curves) -> None:
    """Fill in `out.rates`, so that each bond of `quotes` (day, pillar) is at par. So is a swap
    that this curve discounts, since its floating leg is worth its notional."""
    width, most = quotes.shape[1], (fixed.stop - fixed.first).max() + 2
    (pillars, rates, annuities), (weights, amounts, slopes) = (
        np.empty((3, width)),
        np.empty((3, most)),
    )
    reached = np.empty(fixed.first.shape[1], np.int64)
    for day in range(len(quotes)):
        count, today, reached[:], annuities[:] = 0, dated.today[day], fixed.first[day], 0.0
        for k in range(width):
            quote, pillars[count], out.rates[day, k] = quotes[day, k], out.pillars[day, k], np.nan
            if np.isnan(quote) or (count and pillars[count] <= pillars[count - 1]):
                continue
            rates[count], family = rates[count - 1] if count else 0.0, dated.family[k]
            first = reached[family]
            new = _due(fixed, first, fixed.stop[day, family], today + pillars[count]) - first
            for f in range(new + 1):  # and then the price that is paid
                when = (fixed.pay[first + f] if f < new else dated.start[day, k]) - today
                accrued, slope = _accrued(pillars, rates, count + 1, out.is_log_linear, when)
                discount, slopes[f] = exp(-accrued), -slope
                weights[f] = discount * fixed.accrual[first + f] if f < new else 0.0
                amounts[f] = quote * weights[f] + discount * ((f == new - 1) - (f == new))
            step = _root(quote * annuities[family], amounts, slopes, new + 1)
            if not np.isnan(step):
                for f in range(new):
                    annuities[family] += weights[f] * exp(slopes[f] * step)
                out.rates[day, k] = rates[count] = rates[count] + step
                count, reached[family] = count + 1, first + new


@kernel
def projection_curves(
    quotes: Floats,
    dated: Instruments,
    fixed: Coupons,
    floating: Coupons,
    discount: Curves,
    out: Curves,
) -> None:
    """The same for swaps that a known curve discounts."""
    width, most = quotes.shape[1], (floating.stop - floating.first).max()
    (pillars, rates, annuities, floated), (amounts, slopes) = (
        np.empty((4, width)),
        np.empty((2, most)),
    )
    known_pillars, known_rates = np.empty((2, discount.rates.shape[1]))
    fixed_to, floats_to = np.empty((2, fixed.first.shape[1]), np.int64)
    for day in range(len(quotes)):
        count, today, known = 0, dated.today[day], _known(discount, day, known_pillars, known_rates)
        fixed_to[:], floats_to[:], annuities[:], floated[:] = (
            fixed.first[day],
            floating.first[day],
            0.0,
            0.0,
        )
        for k in range(width):
            quote, pillars[count], out.rates[day, k] = quotes[day, k], out.pillars[day, k], np.nan
            if np.isnan(quote) or not known or (count and pillars[count] <= pillars[count - 1]):
                continue
            rates[count], family = rates[count - 1] if count else 0.0, dated.family[k]
            last_day, first = today + pillars[count], floats_to[family]
            due = _due(fixed, fixed_to[family], fixed.stop[day, family], last_day)
            for f in range(fixed_to[family], due):
                paid, _ = _accrued(
                    known_pillars, known_rates, known, discount.is_log_linear, fixed.pay[f] - today
                )
                annuities[family] += fixed.accrual[f] * exp(-paid)
            fixed_to[family], settled = due, floated[family] - quote * annuities[family]
            new = _due(floating, first, floating.stop[day, family], last_day) - first
            end, end_slope = _accrued(
                pillars, rates, count + 1, out.is_log_linear, floating.begin[first] - today
            )
            for f in range(new):
                start, start_slope = end, end_slope
                end, end_slope = _accrued(
                    pillars, rates, count + 1, out.is_log_linear, floating.end[first + f] - today
                )
                paid, _ = _accrued(
                    known_pillars,
                    known_rates,
                    known,
                    discount.is_log_linear,
                    floating.pay[first + f] - today,
                )
                amounts[f], slopes[f] = exp(end - start - paid), end_slope - start_slope
                settled -= exp(-paid)
            step = _root(settled, amounts, slopes, new)
            if not np.isnan(step):
                out.rates[day, k] = rates[count] = rates[count] + step
                count, floats_to[family], floated[family] = (
                    count + 1,
                    first + new,
                    quote * annuities[family],
                )


DAY, ACCRUED, BEGUN, COUPON, PAID = range(5)  # of each knot; the last three are of its period


@inline
def _lay_out(
    quarters: Quarters,
    day: int,
    pillars: Floats,
    rates: Floats,
    count: int,
    is_log_linear: bool,
    knots: Floats,
) -> None:
    """The days between which no rate changes, from today. A date stands for its own end."""
    today, width = quarters.today[day], quarters.pillars.shape[1]
    period, now, i = quarters.running[day], 0.0, 0
    knots[0, DAY] = knots[0, ACCRUED] = 0.0
    while now < quarters.pillars[day, width - 1] - today:
        begun, paid = quarters.paid[period] - today, quarters.paid[period + 1] - today
        later = paid - 1.0
        for k in range(width):
            maturity, pillar = quarters.maturities[day, k] - today, quarters.pillars[day, k] - today
            later = min(later, maturity if maturity > now else pillar) if pillar > now else later
        for k in range(count):
            later = min(later, pillars[k]) if pillars[k] > now else later
        now, i = later, i + 1
        knots[i, DAY], knots[i, BEGUN], knots[i, PAID] = now, begun, paid
        knots[i, ACCRUED], knots[i, COUPON] = (
            _accrued(pillars, rates, count, is_log_linear, now)[0],
            0.0,
        )
        if now == paid - 1:  # a premium of one a day, discounted
            knots[i, COUPON], period = (
                exp(-_accrued(pillars, rates, count, is_log_linear, paid)[0]),
                period + 1,
            )
    knots[i + 1, DAY] = np.inf


class Legs(NamedTuple):
    """As far as some knot."""

    knot: int
    left: float  # the discount factor times the chance of survival
    survival: float
    protection: float
    annuity: float  # of one a day


@inline
def _extended(legs: Legs, knots: Floats, hazard: float, pillar: float, maturity: float) -> Legs:
    """To a pillar, at a hazard rate a day. Nothing counts after the period of `maturity`."""
    i, left, survival = legs.knot, legs.left, legs.survival
    protection, annuity = legs.protection, legs.annuity
    while knots[i + 1, DAY] <= pillar:
        i += 1
        start, span, begun = knots[i - 1, DAY], knots[i, DAY] - knots[i - 1, DAY], knots[i, BEGUN]
        decay = hazard * span + knots[i, ACCRUED] - knots[i - 1, ACCRUED]
        level, ramp = decayed(decay)
        defaults, left, survival = (
            left * hazard * span,
            left * exp(-decay),
            survival * exp(-hazard * span),
        )
        protection += defaults * level * (knots[i, DAY] <= maturity)
        if begun < maturity:
            days = (maturity + 1 if knots[i, PAID] >= maturity else knots[i, PAID]) - begun
            annuity += defaults * ((start - begun + 1.5) * level + span * ramp)
            annuity += days * knots[i, COUPON] * survival
    return Legs(i, left, survival, protection, annuity)


@inline
def _hazard(
    legs: Legs,
    knots: Floats,
    premium: float,
    loss: float,
    rebate: float,
    pillar: float,
    maturity: float,
) -> float:
    """At which the contract is worth nothing, by secants; NaN if none at or above zero is."""
    hazard, before, worth_before = premium / loss, 0.0, 0.0
    for step in range(MOST_STEPS):
        found = _extended(legs, knots, hazard, pillar, maturity)
        worth = loss * found.protection - premium * (found.annuity - rebate)
        if abs(worth) < TOLERANCE:
            return hazard if hazard >= 0.0 else np.nan
        if step:
            slope = (worth - worth_before) / (hazard - before)
        else:  # the further protection is about in proportion to the hazard rate
            slope = loss * (found.protection - legs.protection) / hazard
        hazard, before, worth_before = hazard - worth / slope, hazard, worth
    return np.nan


@kernel
def hazard_curves(
    spreads: np.ndarray, recoveries: Floats, quarters: Quarters, discount: Curves, out: np.ndarray
) -> None:
    """Under the ISDA standard model. `spreads` and `out` are (curve, pillar, day); `out` has the
    mean hazard rate to each pillar, times the loss given default."""
    width, pillars, rates = (
        spreads.shape[1],
        np.empty(discount.rates.shape[1]),
        np.empty(discount.rates.shape[1]),
    )
    knots = np.empty((MOST_QUARTERS + 2 * width + len(pillars), PAID + 1))
    out[:] = np.nan
    for day in range(len(quarters.today)):
        count = _known(discount, day, pillars, rates)
        if not count:
            continue
        today = quarters.today[day]
        _lay_out(quarters, day, pillars, rates, count, discount.is_log_linear, knots)
        settled = _accrued(
            pillars, rates, count, discount.is_log_linear, quarters.settled[day] - today
        )[0]
        rebate = (today + 1 - quarters.paid[quarters.running[day]]) * exp(-settled)
        for curve in range(len(spreads)):
            legs, loss = Legs(wide(0), 1.0, 1.0, 0.0, 0.0), 1.0 - recoveries[curve]
            for k in range(width):
                pillar = float(quarters.pillars[day, k] - today)
                maturity = float(quarters.maturities[day, k] - today)
                if np.isnan(spreads[curve, k, day]):
                    continue
                hazard = _hazard(
                    legs, knots, spreads[curve, k, day] / 360, loss, rebate, pillar, maturity
                )
                if not np.isnan(hazard):
                    legs = _extended(legs, knots, hazard, pillar, np.inf)
                    out[curve, k, day] = -np.log(legs.survival) * loss * YEAR / pillar
