"""Default losses under a Gaussian model with a regional and a sector factor."""

import math
from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline, kernel
from riskgrid_kernels.special import log, normal_cdf, normal_density, normal_quantile

GOLDEN, MIX_1, MIX_2 = (
    np.uint64(x) for x in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
single = np.float32
LANES = 8
# Of a draw between 0 and 2^31, as a float in single precision.
BITS_A_LOG, BITS_OF_CERTAINTY = 2.0**23 / math.log(2), (127 + 31) * 2.0**23
MARGIN = 0.002  # in a log: far more than single precision can be out


class Obligors(NamedTuple):
    key: np.ndarray  # uint64; seeds the obligor's own random numbers
    region: Integers  # rows of `factors`
    sector: Integers
    region_loading: Floats
    sector_loading: Floats
    threshold: Floats  # it defaults within the year below this
    lgd_slope: Floats  # how far the probit of its LGD rises as its factors fall by one deviation
    first_exposure: Integers  # one more than there are obligors


class Exposures(NamedTuple):
    """On default, an exposure loses `fixed`, plus `notional` times the LGD above `floor`."""

    desk: Integers
    # The further below its threshold an obligor falls, the sooner it defaults. These are the
    # thresholds of a default before the exposure starts, and by the time that it ends.
    before_start: Floats
    by_end: Floats
    fixed: Floats
    notional: Floats
    floor: Floats
    lgd_probit: Floats


@inline
def _stirred(z: np.uint64, shift: int, multiplier: np.uint64) -> np.uint64:
    return (z ^ (z >> np.uint64(shift))) * multiplier


@inline
def _mix(key: np.uint64, steps: np.ndarray, mixed: np.ndarray) -> None:
    """SplitMix64 but for its last step, which leaves the highest 31 bits as they are. It has no
    state, so a year's draw does not depend on who simulates it."""
    for y in range(len(steps)):
        mixed[y] = _stirred(key + steps[y], 30, MIX_1)
    for y in range(len(steps)):  # apart, or the processor would wait on one long chain
        mixed[y] = _stirred(mixed[y], 27, MIX_2)


@inline
def _uniform(mixed: np.uint64) -> float:
    return (np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) + 0.5) * 2.0**-53


class Draws(NamedTuple):
    """Room for one obligor's draws in a block of years."""

    rough: np.ndarray  # the factors, in single precision
    steps: np.ndarray
    mixed: np.ndarray
    maybe: np.ndarray
    busy: np.ndarray
    years: np.ndarray  # from here, an entry for each of its defaults
    systematic: Floats
    standing: Floats


@inline
def new_draws(factors: Floats, first_year: int) -> Draws:
    """`factors` is (factor, year)."""
    count = factors.shape[1]
    maybe, steps = np.zeros(-(-count // 8) * 8, np.uint8), np.empty(count, np.uint64)
    for y in range(count):
        steps[y] = np.uint64(first_year + y) * GOLDEN
    return Draws(
        factors.astype(np.float32),
        steps,
        np.empty(count, np.uint64),
        maybe,
        np.empty(len(maybe) // 8 + 1, np.int64),
        np.zeros(count + LANES, np.int64),
        np.zeros(count + LANES),
        np.zeros(count + LANES),
    )


@inline
def draw_defaults(factors: Floats, obligors: Obligors, i: int, draws: Draws) -> int:
    """List one obligor's defaults in `draws`, and return how many there are."""
    rough, steps, mixed, maybe, busy, years, systematic, standing = draws
    a, b = obligors.region_loading[i], obligors.sector_loading[i]
    region, sector, threshold = obligors.region[i], obligors.sector[i], obligors.threshold[i]
    specific = math.sqrt(1.0 - a * a - b * b)
    _mix(obligors.key[i], steps, mixed)
    _screen(mixed, rough[region], rough[sector], a, b, specific, threshold, maybe)
    count = _ticked(maybe, maybe.view(np.uint64), busy, years)
    for k in range(count):
        systematic[k] = a * factors[region, years[k]] + b * factors[sector, years[k]]
        standing[k] = _uniform(mixed[years[k]])
    for k in range(_whole_vectors(count)):
        standing[k] = systematic[k] + specific * normal_quantile(standing[k])
    defaults = 0
    for k in range(count):
        years[defaults], systematic[defaults] = years[k], systematic[k]
        standing[defaults] = standing[k]
        defaults += standing[k] < threshold
    return defaults


@kernel
def add_default_losses(
    factors: Floats, first_year: int, obligors: Obligors, exposures: Exposures, losses: Floats
) -> None:
    """`factors` is (factor, year) and `losses` is (year, desk)."""
    draws, lgd = new_draws(factors, first_year), np.zeros(factors.shape[1] + LANES)
    for i in range(len(obligors.key)):
        if obligors.first_exposure[i] == obligors.first_exposure[i + 1]:
            continue
        count = draw_defaults(factors, obligors, i, draws)
        if count:
            years, systematic, standing = draws.years[:count], draws.systematic, draws.standing
            _add_losses(years, systematic, standing, obligors, i, exposures, lgd, losses)


@inline
def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


@inline
def _screen(
    mixed: np.ndarray,
    region: np.ndarray,
    sector: np.ndarray,
    a: float,
    b: float,
    own: float,
    threshold: float,
    maybe: np.ndarray,
) -> None:
    """Rules out nearly every year, by comparing logs. That of N(x) is concave, and so lies under
    any tangent. The bits of a positive float, as an integer, lie just under its own log."""
    at = min(max(threshold * own, -8.0), 8.0)  # about where x is in the years of default
    chance = normal_cdf(at)
    slope = BITS_A_LOG * normal_density(at) / chance
    limit = (
        BITS_OF_CERTAINTY
        + BITS_A_LOG * (log(chance) + MARGIN / own)
        + slope * (threshold / own - at)
    )
    start, by_region, by_sector = single(limit), single(slope * a / own), single(slope * b / own)
    for y in range(len(region)):
        bits = single(np.int32(mixed[y] >> np.uint64(33))).view(np.int32)
        maybe[y] = single(bits) < start - by_region * region[y] - by_sector * sector[y]


@inline
def _ticked(maybe: np.ndarray, words: np.ndarray, busy: np.ndarray, found: np.ndarray) -> int:
    """Lists them in `found`, and counts them. `words` are `maybe`, eight years to each."""
    count = 0
    for w in range(len(words)):
        busy[count] = w
        count += words[w] != 0
    ticked = 0
    for k in range(count):
        for y in range(8 * busy[k], 8 * busy[k] + 8):
            found[ticked] = y
            ticked += maybe[y]
    return ticked


@inline
def _add_losses(
    years: np.ndarray,
    systematic: Floats,
    standing: Floats,
    obligors: Obligors,
    i: int,
    exposures: Exposures,
    lgd: Floats,
    losses: Floats,
) -> None:
    """Of one obligor, in the years in which it defaults."""
    first, stop = obligors.first_exposure[i], obligors.first_exposure[i + 1]
    while first < stop:
        probit, last = _same_lgd(exposures, first, stop)
        for k in range(_whole_vectors(len(years)) if probit < np.inf else 0):
            lgd[k] = normal_cdf(probit - obligors.lgd_slope[i] * systematic[k])
        for e in range(first, last):  # outermost, so that no sum waits for the one before
            desk, start, end = exposures.desk[e], exposures.before_start[e], exposures.by_end[e]
            fixed, notional, floor = exposures.fixed[e], exposures.notional[e], exposures.floor[e]
            for k in range(len(years)):
                is_live = (start <= standing[k]) & (standing[k] < end)
                losses[years[k], desk] += is_live * (fixed + notional * max(lgd[k] - floor, 0.0))
        first = last


@inline
def _same_lgd(exposures: Exposures, first: int, stop: int) -> tuple[float, int]:
    """Neighbours share a seniority: its probit, infinite if no LGD varies, and where they end."""
    probit = np.inf
    for e in range(first, stop):
        if exposures.notional[e] != 0.0:
            if probit < np.inf and exposures.lgd_probit[e] != probit:
                return probit, e
            probit = exposures.lgd_probit[e]
    return probit, stop
