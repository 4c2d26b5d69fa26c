"""Default losses under a Gaussian model with a regional and a sector factor."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline, kernel
from riskgrid_kernels.special import normal_cdf

GOLDEN, MIX_1, MIX_2 = (
    np.uint64(x) for x in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)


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
def uniform(key: np.uint64, year: int) -> float:
    """SplitMix64. It has no state, so a year's draw does not depend on who simulates it."""
    z = key + np.uint64(year) * GOLDEN
    z = (z ^ (z >> np.uint64(30))) * MIX_1
    z = (z ^ (z >> np.uint64(27))) * MIX_2
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) + 0.5) * 2.0**-53


@kernel
def add_default_losses(
    factors: Floats, first_year: int, obligors: Obligors, exposures: Exposures, losses: Floats
) -> None:
    """`factors` is (factor, year) and `losses` is (year, desk)."""
    years = factors.shape[1]
    maybe, found = np.empty(years, np.uint8), np.empty(years + 1, np.int64)
    for i in range(len(obligors.key)):
        key, a, b = obligors.key[i], obligors.region_loading[i], obligors.sector_loading[i]
        region, sector = factors[obligors.region[i]], factors[obligors.sector[i]]
        threshold, inverse = obligors.threshold[i], 1.0 / np.sqrt(1.0 - a * a - b * b)
        # Nearly every year is ruled out by a cheap bound: N(x) < 1 / (2 exp(x^2 / 2)) for x < 0.
        for y in range(years):
            x = (threshold - a * region[y] - b * sector[y]) * inverse
            h = 0.5 * x * x
            below_exp = 1.0 + h * (1.0 + h * (1 / 2 + h * (1 / 6 + h * (1 / 24 + h * (1 / 120)))))
            maybe[y] = (x > 0.0) | (uniform(key, first_year + y) * below_exp < 0.5)
        count = 0
        for y in range(years):
            found[count] = y
            count += maybe[y]

        for y in found[:count]:
            systematic, u = a * region[y] + b * sector[y], uniform(key, first_year + y)
            if u >= normal_cdf((threshold - systematic) * inverse):
                continue
            probit, lgd = np.inf, 1.0
            for e in range(obligors.first_exposure[i], obligors.first_exposure[i + 1]):
                start, end = exposures.before_start[e], exposures.by_end[e]
                if end < threshold and u >= normal_cdf((end - systematic) * inverse):
                    continue
                if start > -np.inf and u < normal_cdf((start - systematic) * inverse):
                    continue
                loss = exposures.fixed[e]
                if exposures.notional[e] != 0.0:
                    if exposures.lgd_probit[e] != probit:  # neighbours share their seniority
                        probit = exposures.lgd_probit[e]
                        lgd = normal_cdf(probit - obligors.lgd_slope[i] * systematic)
                    loss += exposures.notional[e] * max(lgd - exposures.floor[e], 0.0)
                losses[y, exposures.desk[e]] += loss
