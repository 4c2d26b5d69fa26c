"""Default losses under a Gaussian model with a regional and a sector factor."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline, kernel
from riskgrid_kernels.special import normal_cdf, normal_quantile

GOLDEN, MIX_1, MIX_2 = (
    np.uint64(x) for x in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
single = np.float32
LANES = 8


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
def _step(year: int) -> np.uint64:
    return np.uint64(year) * GOLDEN


@inline
def _mixed(z: np.uint64) -> np.uint64:
    """SplitMix64 but for its last step, which leaves the highest 31 bits as they are."""
    z = (z ^ (z >> np.uint64(30))) * MIX_1
    return (z ^ (z >> np.uint64(27))) * MIX_2


@inline
def uniform(key: np.uint64, year: int) -> float:
    """It has no state, so a year's draw does not depend on who simulates it."""
    z = _mixed(key + _step(year))
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) + 0.5) * 2.0**-53


@kernel
def add_default_losses(
    factors: Floats, first_year: int, obligors: Obligors, exposures: Exposures, losses: Floats
) -> None:
    """`factors` is (factor, year) and `losses` is (year, desk)."""
    years, rough = factors.shape[1], factors.astype(np.float32)
    maybe = np.zeros(-(-years // 8) * 8, np.uint8)
    words, busy = maybe.view(np.uint64), np.empty(len(maybe) // 8 + 1, np.int64)
    found = np.zeros(years + LANES, np.int64)
    systematic, standing, lgd = np.zeros(len(found)), np.zeros(len(found)), np.zeros(len(found))
    steps, draws = np.empty(years, np.uint64), np.empty(years, np.int32)
    for y in range(years):
        steps[y] = _step(first_year + y)
    for i in range(len(obligors.key)):
        key, a, b = obligors.key[i], obligors.region_loading[i], obligors.sector_loading[i]
        region, sector, threshold = obligors.region[i], obligors.sector[i], obligors.threshold[i]
        own = np.sqrt(1.0 - a * a - b * b)
        scaled = a / own, b / own, threshold / own
        for y in range(years):  # apart, so that the screen has twice as many lanes
            draws[y] = _mixed(key + steps[y]) >> np.uint64(33)
        _screen(draws, rough[region], rough[sector], *scaled, maybe)
        count = _ticked(maybe, words, busy, found)
        for k in range(count):
            systematic[k] = a * factors[region, found[k]] + b * factors[sector, found[k]]
        for k in range(_whole_vectors(count)):
            standing[k] = systematic[k] + own * normal_quantile(uniform(key, first_year + found[k]))
        defaults = 0
        for k in range(count):
            found[defaults], systematic[defaults] = found[k], systematic[k]
            standing[defaults] = standing[k]
            defaults += standing[k] < threshold
        if defaults:
            _add_losses(found[:defaults], systematic, standing, obligors, i, exposures, lgd, losses)


@inline
def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


@inline
def _screen(
    draws: Integers,
    region: np.ndarray,
    sector: np.ndarray,
    a: float,
    b: float,
    threshold: float,
    maybe: np.ndarray,
) -> None:
    """Rules out nearly every year by a bound, which single precision cannot breach:
    N(x) < exp(-x^2 / 2) / max(2, |x| sqrt(2 pi)) for x < 0."""
    one, limit, by_region, by_sector = single(1), single(threshold), single(a), single(b)
    for y in range(len(region)):
        x = limit - by_region * region[y] - by_sector * sector[y]
        h = single(0.125) * x * x
        root = one + h * (one + h * (single(1 / 2) + h * single(1 / 6)))  # under exp(h)
        times = max(single(2), single(-2.5) * x) * (root * root) * (root * root)
        maybe[y] = (x > single(0)) | (single(draws[y]) * times < single(1.001 * 2.0**31))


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
        for k in range(len(years)):
            year, own, drawn = years[k], standing[k], lgd[k]
            for e in range(first, last):
                is_live = (exposures.before_start[e] <= own) & (own < exposures.by_end[e])
                varying = exposures.notional[e] * max(drawn - exposures.floor[e], 0.0)
                losses[year, exposures.desk[e]] += is_live * (exposures.fixed[e] + varying)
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
