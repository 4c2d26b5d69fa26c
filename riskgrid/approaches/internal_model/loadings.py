"""Factor loadings for the default model, from share prices (MAR33.27)."""

import numpy as np

from riskgrid.approaches.internal_model.formulas.factor_fit import Fit, fit_loadings
from riskgrid.threads import one_blas_thread
from riskgrid_kernels.jit import Floats

SAMPLES_A_RETURN = 50  # returns that overlap by more than this add work, and no knowledge


def estimate_loadings(
    prices: Floats,
    regions: np.ndarray,
    sectors: np.ndarray,
    return_days: int,
    between_regions: float | None = None,
) -> Fit:
    """Each share's (region, sector) loadings, or NaN; and, unless it is given, the correlation
    between regions. Together they give the correlations nearest the sample's, in least squares.
    """
    returns = _returns(prices, return_days)
    is_usable, loadings = _varies(returns), np.full((len(prices), 2), np.nan)
    if is_usable.sum() < 2:
        return Fit(loadings, between_regions)
    region, sector = (
        np.unique(own[is_usable], return_inverse=True)[1] for own in (regions, sectors)
    )
    fit = fit_loadings(_correlations(returns[is_usable]), region, sector, between_regions)
    loadings[is_usable] = fit.loadings
    return Fit(loadings, fit.between_regions if region.any() else between_regions, fit.is_settled)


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
    is_known, centred = np.isfinite(returns), returns - np.nanmean(returns, axis=1, keepdims=True)
    # Most shares have the same dates as many others, so sums are taken once for each such set.
    sets: dict[bytes, int] = {}
    which = np.array([sets.setdefault(own.tobytes(), len(sets)) for own in is_known])
    # Single precision is ample, and halves the time and memory of these large squares.
    known = is_known[np.unique(which, return_index=True)[1]].T.astype(np.float32)
    values = np.nan_to_num(centred).astype(np.float32)
    count = np.maximum(known.T @ known, 1.0)[which]
    sums = values @ known
    deviations = np.sqrt(np.maximum(values**2 @ known - sums**2 / count, 1e-12)).take(which, 1)
    scaled_sums = (sums / np.sqrt(count)).take(which, 1)
    found = (values @ values.T - scaled_sums * scaled_sums.T) / (deviations * deviations.T)
    np.fill_diagonal(found, 0.0)
    return found.clip(-1.0, 1.0)
