"""The loadings whose correlations come nearest a sample's, in least squares.

Two shares with region loadings a and sector loadings b have the correlation a a' + b b'. The first
term is scaled by `between` if their regions differ, and the second is absent if their sectors do.
Given all the others, one share's loadings are therefore a linear regression. Every share goes half
way to its own solution, again and again, so the result does not depend on their order. A
quasi-Newton search stops at poorer fits, and which one depends on rounding.
"""

from typing import NamedTuple

import numpy as np

from riskgrid.threads import one_blas_thread

LARGEST_VARIANCE = 0.98  # that the two factors may explain; an obligor keeps some of its own
LOWEST = 0.01  # MAR33.20 FAQ3 asks for both types of factor
FIRST_LOADING, FIRST_BETWEEN = 0.35, 0.5
INERTIA = 0.05  # holds a loading still where the sample says nothing of it
SETTLED, MOST_STEPS = 1e-5, 500
CREEP = 0.003  # a step; in a small sample, loadings go on between pairs that fit equally well


class Fit(NamedTuple):
    loadings: np.ndarray  # each share's, on its region and on its sector
    between_regions: float | None  # their correlation
    is_settled: bool = True  # or else it was still moving by more than CREEP after MOST_STEPS


class Regression(NamedTuple):
    """Each share's normal equations: sums over the other shares of products of x and y, which
    multiply its region and its sector loading, and of the sample correlation s."""

    xx: np.ndarray
    xy: np.ndarray
    yy: np.ndarray
    xs: np.ndarray
    ys: np.ndarray


class Sums(NamedTuple):
    """For each share, over some of the others."""

    aa: np.ndarray
    ab: np.ndarray  # over those in its sector
    a_s: np.ndarray  # of the region loading times the sample correlation


@one_blas_thread()
def fit_loadings(
    sample: np.ndarray, region: np.ndarray, sector: np.ndarray, given: float | None
) -> Fit:
    """The correlation between regions is fitted too, unless it is `given`. `sample` has zeros on
    its diagonal; regions and sectors are numbered from zero."""
    loadings = np.full((2, len(sample)), FIRST_LOADING)
    between = FIRST_BETWEEN if given is None else given
    for _ in range(MOST_STEPS):
        regression, best_between = _regression(sample, region, sector, loadings, between)
        way = _best(_near(regression, *loadings)) - loadings
        way_between = best_between - between if given is None else 0.0
        loadings, between = loadings + way / 2, between + way_between / 2
        if (step := max(abs(way).max(), abs(way_between))) < SETTLED:
            break
    return Fit(loadings.T, between, is_settled=bool(step < CREEP))


def _regression(
    sample: np.ndarray, region: np.ndarray, sector: np.ndarray, loadings: np.ndarray, between: float
) -> tuple[Regression, float]:
    """With the correlation between regions that suits these loadings best."""
    (a, b), shares, regions = loadings, np.arange(len(sample)), region.max() + 1
    by_factor = np.zeros((regions + sector.max() + 1, len(sample)), sample.dtype)
    by_factor[region, shares], by_factor[regions + sector, shares] = a, b
    observed = (by_factor @ sample).astype(float)

    home = Sums(
        _of_others(a * a, region),
        _of_others(a * b, sector * regions + region),
        observed[region, shares],
    )
    abroad = Sums(
        _of_others(a * a, 0 * region) - home.aa,
        _of_others(a * b, sector) - home.ab,
        observed[:regions].sum(axis=0) - home.a_s,
    )
    regression = Regression(
        xx=home.aa + between**2 * abroad.aa,
        xy=home.ab + between * abroad.ab,
        yy=_of_others(b * b, sector),
        xs=home.a_s + between * abroad.a_s,
        ys=observed[regions + sector, shares],
    )
    if regions == 1:
        return regression, between
    best = (a @ abroad.a_s - (a * b) @ abroad.ab) / ((a * a) @ abroad.aa)
    return regression, float(np.clip(best, 0.0, 1.0))


def _of_others(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each share, the sum over the rest of its group."""
    return np.bincount(group, values)[group] - values


def _near(own: Regression, a: np.ndarray, b: np.ndarray) -> Regression:
    """With a penalty for leaving these loadings, which vanishes as they settle."""
    hold_a, hold_b = (INERTIA * (squares + LOWEST**2) for squares in (own.xx, own.yy))
    return Regression(
        own.xx + hold_a, own.xy, own.yy + hold_b, own.xs + hold_a * a, own.ys + hold_b * b
    )


def _best(own: Regression) -> np.ndarray:
    """Within both limits, as (factor, share). A ridge shrinks those that would explain too much;
    bisection finds the least that will do."""
    loadings = _above_lowest(own, 0.0)
    if (is_large := _is_too_large(loadings)).any():
        own = Regression(*(sums[is_large] for sums in own))
        low, high = np.zeros(len(own.xs)), 2 * (abs(own.xs) + abs(own.ys))
        for _ in range(30):
            is_short = _is_too_large(_above_lowest(own, middle := (low + high) / 2))
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        loadings[:, is_large] = _above_lowest(own, high)
    return loadings


def _is_too_large(loadings: np.ndarray) -> np.ndarray:
    return (loadings**2).sum(axis=0) > LARGEST_VARIANCE


def _above_lowest(own: Regression, ridge: np.ndarray | float) -> np.ndarray:
    """Solving for each in turn is exact here, since `xy` is never negative."""
    xx, yy = own.xx + ridge, own.yy + ridge
    a = np.maximum((own.xs * yy - own.ys * own.xy) / (xx * yy - own.xy**2), LOWEST)
    b = np.maximum((own.ys - own.xy * a) / yy, LOWEST)
    return np.array([np.maximum((own.xs - own.xy * b) / xx, LOWEST), b])
