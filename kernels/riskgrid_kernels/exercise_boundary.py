"""American options without cash dividends, from the integral equation of the exercise boundary.

The boundary is a polynomial in the root of the time left, found by a fixed number of Newton's
steps (after Andersen, Lake and Offengenden, 2016). Rate, income and variance are polynomials in
time. A call is a put with spot and strike, and rate and income, exchanged.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from riskgrid_kernels.black import black
from riskgrid_kernels.jit import Floats, inline
from riskgrid_kernels.lanes import WIDTH, Lanes, Mask, in_all_lanes, in_any_lane, where
from riskgrid_kernels.normal import cdf, density
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.rows import Rows, lane_kernel, new_rows, read, write
from riskgrid_kernels.special import exp, log

KNOTS = 4  # evenly spaced, to expiry
FROM_KNOTS = np.linalg.inv(polynomial.polyvander(np.arange(1, KNOTS + 1) / KNOTS, KNOTS)[:, 1:])
CHECKS = np.linspace(0, 1, 9)  # times at which the signs of the rates are looked at
LEAST_SLOPE = 0.3  # limits a step of Newton's from a poor guess
FIELDS = 5  # of a point
Quartic = tuple[Lanes, Lanes, Lanes, Lanes]  # without a constant term


class Scheme(NamedTuple):
    """Each node's integral has its points, which end with expiry; then comes today's."""

    starts: np.ndarray  # by integral: its first point
    node_times: Floats  # as shares of the time to expiry; today's integral starts at zero
    times: Floats  # by point
    weights: Floats  # zero at expiry
    boundary: Floats  # (point, node): its log there, from that at the nodes
    steps: int


@cache
def scheme(nodes: int, points: int, steps: int, final_points: int) -> Scheme:
    roots = (1 - np.cos(np.pi * np.arange(nodes + 1) / nodes)) / 2
    node_times = np.append(1 - roots[1:] ** 2, 0.0)
    times, weights = [], []
    for start, count in zip(node_times, [*[points] * nodes, final_points], strict=True):
        x, w = legendre.leggauss(count)
        angle = np.pi * (x + 1) / 4  # which takes out a square root at each end
        times += [*(start + (1 - start) * np.sin(angle) ** 2), 1.0]
        weights += [*((1 - start) * np.sin(2 * angle) * w * np.pi / 4), 0.0]
    at_points = legendre.legvander(2 * np.sqrt(1 - np.array(times)) - 1, nodes)
    boundary = at_points @ np.linalg.inv(legendre.legvander(2 * roots - 1, nodes))
    starts = np.append(np.arange(nodes + 1) * (points + 1), len(times))
    return Scheme(starts, node_times, np.array(times), np.array(weights), boundary, steps)


@inline
def _through(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Quartic:
    m = FROM_KNOTS
    return (
        m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3] * d,
        m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3] * d,
        m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3] * d,
        m[3, 0] * a + m[3, 1] * b + m[3, 2] * c + m[3, 3] * d,
    )


@inline
def _knots(levels: Floats, quote: Quote, i: int, first: int) -> Quartic:
    step = quote.rows.shape[1] // KNOTS
    return (
        read(levels, quote, i, step - 1, first),
        read(levels, quote, i, 2 * step - 1, first),
        read(levels, quote, i, 3 * step - 1, first),
        read(levels, quote, i, 4 * step - 1, first),
    )


@inline
def _total(p: Quartic, time: float) -> Lanes:
    return time * (p[0] + time * (p[1] + time * (p[2] + time * p[3])))


@inline
def _slope(p: Quartic, time: float) -> Lanes:
    return p[0] + (2.0 * time) * (p[1] + (1.5 * time) * (p[2] + (4 / 3 * time) * p[3]))


@inline
def _regimes(rate: Quartic, income: Quartic, variance: Quartic) -> tuple[Mask, Mask]:
    """Whether the put has one boundary throughout, and whether it has none."""
    lowest = least_variance = in_all_lanes(math.inf)
    highest = in_all_lanes(-math.inf)
    for time in CHECKS:
        r = _slope(rate, time)
        lowest, highest = min(lowest, r), max(highest, max(r, r - _slope(income, time)))
        least_variance = min(least_variance, _slope(variance, time))
    is_diffuse = least_variance > 0.1 * _total(variance, 1.0)
    return (lowest > 0.0) & is_diffuse, (highest <= 0.0) & is_diffuse


@inline
def _prepare(own: Scheme, rate: Quartic, income: Quartic, variance: Quartic, points: Rows) -> None:
    for node in range(len(own.node_times)):
        start = own.node_times[node]
        r0, q0, v0 = _total(rate, start), _total(income, start), _total(variance, start)
        for k in range(own.starts[node], own.starts[node + 1]):
            time, weight, at = own.times[k], own.weights[k], k * FIELDS
            r, q = _total(rate, time) - r0, _total(income, time) - q0
            deviation = math.sqrt(_total(variance, time) - v0)
            points[at], points[at + 1], points[at + 2] = r - q, 1.0 / deviation, 0.5 * deviation
            points[at + 3], points[at + 4] = exp(-r), exp(-q)
            if weight != 0.0:
                points[at + 3] *= weight * _slope(rate, time)
                points[at + 4] *= weight * _slope(income, time)


@inline
def _integrals(
    own: Scheme, node: int, log_price: Lanes, sign: float, points: Rows, logs: Rows
) -> tuple[Lanes, Lanes, Lanes]:
    """What cash and the asset earn above the boundary (below, for a `sign` of -1); and the slope
    of the log of their ratio, as the price and the node's boundary move together."""
    cash = asset = cash_slope = asset_slope = in_all_lanes(0.0)
    nodes = own.boundary.shape[1]
    for k in range(own.starts[node], own.starts[node + 1]):
        away, at, moves = log_price + points[k * FIELDS], k * FIELDS, points[k * FIELDS + 1]
        if own.weights[k] != 0.0:
            moves *= 1.0 - own.boundary[k, min(node + 1, nodes - 1)]
            for j in range(nodes):
                away -= own.boundary[k, j] * logs[j]
        d = away * points[at + 1]
        low, high = sign * (d - points[at + 2]), sign * (d + points[at + 2])
        cash += points[at + 3] * cdf(low)
        asset += points[at + 4] * cdf(high)
        cash_slope += points[at + 3] * density(low) * moves
        asset_slope += points[at + 4] * density(high) * moves
    return cash, asset, cash_slope / cash - asset_slope / asset


@inline
def _guess(rate: Lanes, income: Lanes, variance: Lanes, time_left: float) -> Lanes:
    """From the boundary at expiry towards the perpetual put's (Bjerksund and Stensland, 1993)."""
    drift = rate - income - 0.5 * variance
    power = (drift + math.sqrt(drift * drift + 2.0 * rate * variance)) / variance
    perpetual, last = power / (1.0 + power), where(income > rate, rate / income, 1.0)
    pull = 1.8 * math.sqrt(variance * time_left) * last / (last - perpetual)
    return log(perpetual + (last - perpetual) * exp(-pull))


@inline
def _put(
    own: Scheme,
    price: Lanes,
    rate: Quartic,
    income: Quartic,
    variance: Quartic,
    points: Rows,
    logs: Rows,
) -> Lanes:
    """With a strike of one."""
    nodes = len(own.node_times) - 1
    _prepare(own, rate, income, variance, points)
    r, q = _slope(rate, 1.0), _slope(income, 1.0)
    logs[0] = log(where(q > r, r / q, 1.0))
    for node in range(nodes):
        time = own.node_times[node]
        r, q, v = _slope(rate, time), _slope(income, time), _slope(variance, time)
        logs[node + 1] = _guess(r, q, v, 1.0 - time)
    for _ in range(own.steps):
        for node in range(nodes):
            cash, asset, slope = _integrals(own, node, logs[node + 1], 1.0, points, logs)
            logs[node + 1] += (log(cash / asset) - logs[node + 1]) / max(1.0 - slope, LEAST_SLOPE)
    cash, asset, _ = _integrals(own, nodes, log(price), -1.0, points, logs)
    return max(cash - price * asset, 1.0 - price)


@lane_kernel
def by_boundary(
    levels: Floats,
    spot: Quote,
    rate: Quote,
    income: Quote,
    deviations: Quote,
    strikes: Floats,
    signs: Floats,
    own: Scheme,
    out: Floats,
) -> None:
    """The quotes are those of a Diffusion with one strike. Where the rates' signs give neither one
    boundary nor none, the value is NaN."""
    points, logs = new_rows(len(own.times) * FIELDS), new_rows(len(own.node_times))
    for i in range(len(out)):
        is_put = signs[i] < 0.0
        for first in range(0, out.shape[1], WIDTH):
            now = read(levels, spot, i, 0, first)
            paid, price = (
                (in_all_lanes(strikes[i]), now / strikes[i]) if is_put else (now, strikes[i] / now)
            )
            r = _through(*_knots(levels, rate if is_put else income, i, first))
            q = _through(*_knots(levels, income if is_put else rate, i, first))
            a, b, c, d = _knots(levels, deviations, i, first)
            variance = _through(a * abs(a), b * abs(b), c * abs(c), d * abs(d))
            has_one, has_none = _regimes(r, q, variance)
            value = in_all_lanes(np.nan)
            if in_any_lane(has_one):
                value = where(has_one, _put(own, price, r, q, variance, points, logs), value)
            if in_any_lane(has_none):
                cash, asset = _total(r, 1.0), _total(q, 1.0)
                european = black(
                    price * exp(-asset), exp(-cash), log(price) + cash - asset, d, -1.0
                )
                value = where(has_none, european, value)
            write(out, i, first, paid * value)
