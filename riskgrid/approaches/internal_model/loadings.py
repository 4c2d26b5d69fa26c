"""Factor loadings for the default model, from share prices (MAR33.27)."""

import numpy as np

from riskgrid.threads import one_blas_thread
from riskgrid_kernels.jit import Floats

LARGEST_VARIANCE = 0.98  # that the two factors may explain; an obligor keeps some of its own
# A share's two loadings are a length and an angle. These bounds keep both above zero, as
# MAR33.20 FAQ3 asks.
LENGTHS, ANGLES = (0.02, LARGEST_VARIANCE**0.5), (0.03, np.pi / 2 - 0.03)
STOP = {"ftol": 1e-6}  # further steps move a correlation by far less than its sampling error
SAMPLES_A_RETURN = 50  # returns that overlap by more than this add work, and no knowledge


def estimate_loadings(
    prices: Floats,
    regions: np.ndarray,
    sectors: np.ndarray,
    return_days: int,
    between_regions: float | None = None,
) -> tuple[Floats, float | None]:
    """Each share's (region, sector) loadings, or NaN; and, unless it is given, the correlation
    between regions. Together they give the correlations nearest the sample's, in least squares.
    """
    returns = _returns(prices, return_days)
    is_usable, loadings = _varies(returns), np.full((len(prices), 2), np.nan)
    if is_usable.sum() < 2:
        return loadings, between_regions
    region, sector = (
        np.unique(own[is_usable], return_inverse=True)[1] for own in (regions, sectors)
    )
    loadings[is_usable], fitted = _fit(
        _correlations(returns[is_usable]), region, sector, between_regions
    )
    return loadings, fitted if region.any() else between_regions


def _returns(prices: Floats, days: int) -> Floats:
    """Overlapping, and all NaN for a share with under two periods' worth."""
    is_known, begins = prices > 0, np.arange(max(prices.shape[1] - days, 0))
    chosen = begins[:: -max(days // SAMPLES_A_RETURN, 1)]
    first, last = (
        np.log(np.where(is_known.take(own, 1), prices.take(own, 1), np.nan))
        for own in (chosen, chosen + days)
    )
    returns = last - first
    returns[(is_known[:, days:] & is_known[:, : len(begins)]).sum(axis=1) < 2 * days] = np.nan
    return returns


def _varies(returns: Floats) -> np.ndarray:
    highest = np.fmax.reduce(returns, axis=1, initial=-np.inf)
    return highest - np.fmin.reduce(returns, axis=1, initial=np.inf) > 1e-12


@one_blas_thread()
def _correlations(returns: Floats) -> Floats:
    """Of each pair on the dates that both have; zero on the diagonal, which is not fitted."""
    centred = returns - np.nanmean(returns, axis=1, keepdims=True)
    # Single precision is ample, and halves the time and memory of these large squares.
    known, values = (
        own.astype(np.float32) for own in (np.isfinite(returns), np.nan_to_num(centred))
    )
    count = np.maximum(known @ known.T, 1.0)
    sums = values @ known.T
    squares = (values**2) @ known.T - sums**2 / count
    products = values @ values.T - sums * sums.T / count
    found = products / np.sqrt(np.maximum(squares * squares.T, 1e-24))
    np.fill_diagonal(found, 0.0)
    return found.astype(float)


def _fit(
    sample: Floats, region: np.ndarray, sector: np.ndarray, given: float | None
) -> tuple[Floats, float]:
    from scipy.optimize import minimize  # slow to import

    count, shares = len(sample), np.arange(len(sample))
    regions, sector = region.max() + 1, sector + region.max() + 1
    is_other = np.zeros((sector.max() + 1,) * 2)  # of the factors: two different regions
    is_other[:regions, :regions] = 1 - np.eye(regions)

    unit = np.sqrt(count)  # of `between`, which moves every pair where a loading moves a few

    def error(parameters: Floats) -> tuple[float, Floats]:
        """The sum of squares over all pairs, less a constant; and its gradient."""
        length, angle, between = parameters[:count], parameters[count:-1], parameters[-1] / unit
        loads = np.zeros((count, len(is_other)))
        loads[shares, region], loads[shares, sector] = (
            length * np.cos(angle),
            length * np.sin(angle),
        )
        factors, gram = np.eye(len(is_other)) + between * is_other, loads.T @ loads
        observed = sample @ loads
        residual = observed - loads @ factors @ gram + length[:, None] ** 2 * loads
        value = -((observed + residual) @ factors * loads).sum()
        slopes = -4 * residual @ factors
        by_region, by_sector = slopes[shares, region], slopes[shares, sector]
        by_length = by_region * np.cos(angle) + by_sector * np.sin(angle)
        by_angle = length * (by_sector * np.cos(angle) - by_region * np.sin(angle))
        by_between = -2 * (loads.T @ residual * is_other).sum()
        return value, np.concatenate([by_length, by_angle, [by_between / unit]])

    start = np.concatenate([np.full(count, 0.5), np.full(count, np.pi / 4), [unit / 2]])
    bounds = [
        *[LENGTHS] * count,
        *[ANGLES] * count,
        (0.0, unit) if given is None else (given * unit,) * 2,
    ]
    with one_blas_thread():
        found = minimize(error, start, jac=True, method="L-BFGS-B", bounds=bounds, options=STOP).x
    length, angle = found[:count, None], found[count:-1]
    return length * np.column_stack([np.cos(angle), np.sin(angle)]), min(
        float(found[-1] / unit), 1.0
    ) if given is None else given
