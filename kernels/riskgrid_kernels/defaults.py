"""Default losses under a Gaussian model with a regional and a sector factor."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline, kernel
from riskgrid_kernels.special import normal_cdf

GOLDEN, MIX_1, MIX_2 = (
    np.uint64(x) for x in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
single = np.float32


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
def _mixed(key: np.uint64, year: int) -> np.uint64:
    """SplitMix64 but for its last step, which leaves the highest 31 bits as they are."""
    z = key + np.uint64(year) * GOLDEN
    z = (z ^ (z >> np.uint64(30))) * MIX_1
    return (z ^ (z >> np.uint64(27))) * MIX_2


@inline
def uniform(key: np.uint64, year: int) -> float:
    """It has no state, so a year's draw does not depend on who simulates it."""
    z = _mixed(key, year)
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) + 0.5) * 2.0**-53


@kernel
def add_default_losses(
    factors: Floats, first_year: int, obligors: Obligors, exposures: Exposures, losses: Floats
) -> None:
    """`factors` is (factor, year) and `losses` is (year, desk)."""
    years, rough = factors.shape[1], factors.astype(np.float32)
    maybe = np.zeros(-(-years // 8) * 8, np.uint8)
    words, found = maybe.view(np.uint64), np.empty(len(maybe) + 1, np.int64)
    busy = np.empty(len(words) + 1, np.int64)
    for i in range(len(obligors.key)):
        key, a, b = obligors.key[i], obligors.region_loading[i], obligors.sector_loading[i]
        region, sector = obligors.region[i], obligors.sector[i]
        threshold, inverse = obligors.threshold[i], 1.0 / np.sqrt(1.0 - a * a - b * b)
        _screen(
            key,
            first_year,
            rough[region],
            rough[sector],
            a * inverse,
            b * inverse,
            threshold * inverse,
            maybe,
        )
        for y in found[: _ticked(maybe, words, busy, found)]:
            systematic = a * factors[region, y] + b * factors[sector, y]
            u = uniform(key, first_year + y)
            if u < normal_cdf((threshold - systematic) * inverse):
                _add_losses(u, systematic, inverse, obligors, i, exposures, losses[y])


@inline
def _screen(
    key: np.uint64,
    first_year: int,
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
        least = single(np.int32(_mixed(key, first_year + y) >> np.uint64(33)))
        times = max(single(2), single(-2.5) * x) * (root * root) * (root * root)
        maybe[y] = (x > single(0)) | (least * times < single(1.001 * 2.0**31))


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
    u: float,
    systematic: float,
    inverse: float,
    obligors: Obligors,
    i: int,
    exposures: Exposures,
    losses: Floats,
) -> None:
    """Of one default. Each threshold that is tried narrows down when in the year it came."""
    survives, fails = -np.inf, obligors.threshold[i]
    probit, lgd = np.inf, 1.0
    for e in range(obligors.first_exposure[i], obligors.first_exposure[i + 1]):
        start, end = exposures.before_start[e], exposures.by_end[e]
        if survives < end < fails:
            if u < normal_cdf((end - systematic) * inverse):
                fails = end
            else:
                survives = end
        if end < fails or (start > -np.inf and u < normal_cdf((start - systematic) * inverse)):
            continue
        loss = exposures.fixed[e]
        if exposures.notional[e] != 0.0:
            if exposures.lgd_probit[e] != probit:  # neighbours share their seniority
                probit = exposures.lgd_probit[e]
                lgd = normal_cdf(probit - obligors.lgd_slope[i] * systematic)
            loss += exposures.notional[e] * max(lgd - exposures.floor[e], 0.0)
        losses[exposures.desk[e]] += loss
