"""Bermudan options on payments under one-factor Hull-White, fitted to co-terminal swaptions.

In units of a zero-coupon bond, a payment is worth its value today times exp(b z - b^2 / 2) on an
exercise date. There z is standard normal, and b is the payment's `duration` times the state's
deviation by then. That is the generating function of the Hermite polynomials, so any number of
payments is one series in z, whose coefficients add up from the last date back. Each date's
swaption fixes that date's deviation alone. An issuer's spread is a second, independent process of
the same mean reversion, so its sum with the rate is one such process, with both variances.

Between dates, z is an Ornstein-Uhlenbeck process on a fixed grid. Its modes only decay, so
stepping back is exact in time, and the grid is the same in every scenario.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline
from riskgrid_kernels.lanes import WIDTH, Lanes, in_all_lanes, in_any_lane, where
from riskgrid_kernels.quotes import Quote
from riskgrid_kernels.rows import Rows, lane_kernel, new_rows, read, write
from riskgrid_kernels.smoothing import positive_part
from riskgrid_kernels.special import exp, log, normal_cdf, normal_density

TERMS = 20  # of the series
REACH = 6.0  # of the grid, in deviations
MOST_STEPS = 30  # of Newton's
TOLERANCE = 1e-6  # the last step's size; the error left is about its square
FARTHEST = 4.0  # deviations from the forward; beyond, a swaption has no value to fit
LEAST_DEVIATION = 1e-7  # of a swap rate
LARGEST_B = 2.0  # beyond which the series and the grid fall short
INVERSES = 1 / np.arange(1.0, TERMS + 1)
UNDERLYING, ANNUITY, FLOATING = range(3)  # a payment has an amount in each


class Lattice(NamedTuple):
    """The grid is symmetric about zero, so even and odd functions keep apart, which halves the
    work. Each matrix has the even one's rows and then the odd one's, on the nodes above zero."""

    hermite: Floats  # (node, term)
    to_modes: Floats  # (mode, node); mode 0 is the mean
    to_nodes: Floats  # (node, mode)
    decay: Floats  # by mode: its power of the correlation between two dates


@cache
def lattice(nodes: int) -> Lattice:
    """A multiple of four. The process's generator is that of the harmonic oscillator, which sinc
    functions resolve to rounding."""
    (z, step), half = np.linspace(-REACH, REACH, nodes, retstep=True), nodes // 2
    apart = np.subtract.outer(np.arange(nodes), np.arange(nodes))
    second = np.where(apart, 2 * (-1.0) ** apart / np.maximum(apart**2, 1), np.pi**2 / 3)
    upper = (second / step**2 + np.diag(z**2 / 4))[half:]
    decay, modes = np.linalg.eigh([upper[:, half:] + s * upper[:, half - 1 :: -1] for s in (1, -1)])
    ground = modes[0, :, :1]
    hermite = np.polynomial.hermite_e.hermevander(z[half:], TERMS - 1)
    return Lattice(
        np.ascontiguousarray(np.vstack([hermite[:, ::2], hermite[:, 1::2]]), np.float64),
        np.ascontiguousarray(np.vstack([(own * ground).T for own in modes])),
        np.ascontiguousarray(np.vstack([own / ground for own in modes])),
        decay.ravel() - decay[0, 0],
    )


@inline
def _multiply(matrix: Floats, values: Rows, out: Rows) -> None:
    """The even part by its rows, and the odd part by its own."""
    count = matrix.shape[1]
    for i in range(0, len(matrix), 2):  # two at a time, to keep the multipliers busy
        first = second = in_all_lanes(0.0)
        part = 0 if 2 * i < len(matrix) else count
        for j in range(count):
            first += matrix[i, j] * values[part + j]
            second += matrix[i + 1, j] * values[part + j]
        out[i], out[i + 1] = first, second


@inline
def _series(swap: Rows, deviation: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The swap's value at z; its slope; and the integral of its other terms than the constant
    above z, over the density there."""
    value, slope, tail = swap[0], 0.0, 0.0
    power, before, hermite = deviation, in_all_lanes(1.0), z
    for m in range(1, TERMS):
        term = swap[m] * power
        value += term * hermite
        tail += term * before
        slope += m * term * before
        before, hermite = hermite, z * hermite - m * before
        power *= deviation
    return value, slope, tail


@inline
def _fitted(sums: Rows, strike: float, rate_deviation: Lanes, swap: Rows) -> Lanes:
    """The state's deviation at which a swaption has its Bachelier value; NaN if there is none."""
    annuity = sums[ANNUITY * TERMS]
    forward = sums[FLOATING * TERMS] / annuity
    rate_deviation = where(rate_deviation >= 0.0, max(rate_deviation, LEAST_DEVIATION), np.nan)
    z = min(max((forward - strike) / rate_deviation, -FARTHEST), FARTHEST)
    for m in range(TERMS):  # of the swap that pays the strike, which rises with z
        fixed = (forward - z * rate_deviation) * sums[ANNUITY * TERMS + m]
        swap[m] = (sums[FLOATING * TERMS + m] - fixed) / (annuity * rate_deviation)
    # Payer and receiver have the same time value.
    wanted = log(normal_density(z) - abs(z) * normal_cdf(-abs(z)))
    # The start: the swap rate is linear in z, whose mean under the annuity's measure is not zero.
    tilt = sums[ANNUITY * TERMS + 1] / annuity
    side, deviation = where(z > 0.0, -1.0, 1.0), 1.0 / (swap[1] - z * tilt)
    z = deviation * tilt - z
    left = in_all_lanes(1.0)
    for _ in range(MOST_STEPS):
        value, slope, tail = _series(swap, deviation, z)
        density, shift = normal_density(z), value / slope
        # At the true boundary, z less `shift`, to the second order.
        option = side * swap[0] * normal_cdf(-side * z) + density * (tail + 0.5 * value * shift)
        step = (wanted - log(option)) * option / (density * slope)
        # Far from the boundary that means nothing, and the boundary is found first.
        step = where(abs(shift) < 0.25, min(max(step, -0.2), 0.2), 0.0)
        is_open = left >= TOLERANCE  # a lane that is done keeps its bits
        z = where(is_open, z - shift - step * (value - swap[0]) / slope, z)
        deviation = where(is_open, deviation * (1.0 + step), deviation)
        left = where(is_open, abs(step) + shift * shift, left)
        if not in_any_lane(left >= TOLERANCE):
            break
    return where((left < TOLERANCE) & (deviation > 0.0), deviation, np.nan)


class Option(NamedTuple):
    """By position. Payments run from the last exercise date back."""

    exponents: Quote  # (payment): the log of its value today, for an amount of one
    amounts: Floats  # (payment, leg)
    durations: Floats  # (payment): less that of the bond which is the unit
    dates: Integers  # (payment): the last date whose exercise gets it; -1 for padding
    deviations: Quote  # (date): of the co-terminal swap's rate
    spread_deviations: Quote  # (date): of the issuer's spread; zero without one
    strikes: Floats  # (date)
    reach: Floats  # (date): the largest duration that is left, in size


class Work(NamedTuple):
    series: Rows  # (date, term): of the underlying
    fitted: Rows  # (date)
    sums: Rows  # (leg, term)
    terms: Rows


@inline
def _work(dates: int) -> Work:
    return Work(new_rows(dates * TERMS), new_rows(dates), new_rows(3 * TERMS), new_rows(TERMS))


@inline
def _calibrate(levels: Floats, option: Option, i: int, first: int, work: Work) -> None:
    sums, flow = work.sums, 0
    for m in range(3 * TERMS):
        sums[m] = 0.0
    for date in range(option.dates[i, 0], -1, -1):
        while flow < option.dates.shape[1] and option.dates[i, flow] == date:
            worth = exp(read(levels, option.exponents, i, flow, first))
            for leg in range(3):
                if option.amounts[i, flow, leg] != 0.0:
                    term = option.amounts[i, flow, leg] * worth
                    for m in range(TERMS):
                        sums[leg * TERMS + m] += term
                        term *= -option.durations[i, flow] * INVERSES[m]
            flow += 1
        for m in range(TERMS):
            work.series[date * TERMS + m] = sums[UNDERLYING * TERMS + m]
        of_rate = read(levels, option.deviations, i, date, first)
        of_spread = read(levels, option.spread_deviations, i, date, first)
        of_yield = math.sqrt(of_rate * of_rate + of_spread * of_spread)
        of_yield = where((of_rate < 0.0) | (of_spread < 0.0), np.nan, of_yield)
        found = _fitted(sums, option.strikes[i, date], of_yield, work.terms)
        work.fitted[date] = where(found * option.reach[i, date] < LARGEST_B, found, np.nan)


@inline
def _unfold(parts: Rows, half: int, out: Rows) -> None:
    for j in range(half):
        out[half + j], out[half - 1 - j] = parts[j] + parts[half + j], parts[j] - parts[half + j]


@inline
def _roll_back(grid: Lattice, last: int, work: Work, parts: Rows, held: Rows, gain: Rows) -> Lanes:
    """`parts` are the even and odd parts of what is held."""
    nodes, half, fitted = len(grid.decay), len(grid.decay) // 2, work.fitted
    for j in range(nodes):
        parts[j] = 0.0
    for date in range(last, -1, -1):
        power = in_all_lanes(1.0)
        for m in range(TERMS):
            work.terms[m % 2 * (TERMS // 2) + m // 2] = work.series[date * TERMS + m] * power
            power *= fitted[date]
        _multiply(grid.hermite, work.terms, held)
        for j in range(nodes):
            held[j] -= parts[j]
        _unfold(held, half, gain)
        for j in range(nodes):
            step = 0.5 * (gain[min(j + 1, nodes - 1)] - gain[max(j - 1, 0)])
            held[j] = positive_part(gain[j], step)
        for j in range(half):
            above, below = held[half + j], held[half - 1 - j]
            parts[j] += 0.5 * (above + below)
            parts[half + j] += 0.5 * (above - below)
        _multiply(grid.to_modes, parts, held)
        if date:
            log_correlation = log(fitted[date - 1] / fitted[date])
            for j in range(1, nodes):
                held[j] *= exp(grid.decay[j] * log_correlation)
            _multiply(grid.to_nodes, held, parts)
    return held[0]


@lane_kernel
def bermudans(levels: Floats, option: Option, grid: Lattice, out: Floats) -> None:
    """Where the swaptions would need the state's variance to fall, it stays level instead."""
    work, nodes = _work(option.strikes.shape[1]), len(grid.decay)
    parts, held, gain = new_rows(nodes), new_rows(nodes), new_rows(nodes)
    for i in range(len(out)):
        last = option.dates[i, 0]
        for first in range(0, out.shape[1], WIDTH):
            _calibrate(levels, option, i, first, work)
            for date in range(last):
                work.fitted[date + 1] = max(work.fitted[date + 1], work.fitted[date])
            write(out, i, first, _roll_back(grid, last, work, parts, held, gain))


@lane_kernel
def misfits(levels: Floats, option: Option, out: Floats) -> None:
    """The largest share by which the model's volatility of a swaption exceeds the market's."""
    work = _work(option.strikes.shape[1])
    for i in range(len(out)):
        for first in range(0, out.shape[1], WIDTH):
            _calibrate(levels, option, i, first, work)
            highest = worst = in_all_lanes(0.0)
            for date in range(option.dates[i, 0] + 1):
                highest = max(highest, work.fitted[date])
                worst = max(worst, highest / work.fitted[date] - 1.0)
            write(out, i, first, worst)
