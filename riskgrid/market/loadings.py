"""Factor loadings for the default model, from share prices (MAR33.27)."""

import numpy as np

from riskgrid_kernels.jit import Floats

LARGEST_VARIANCE = 0.98  # that the two factors may explain; an obligor keeps some of its own


def estimate_loadings(
    prices: Floats, regions: np.ndarray, sectors: np.ndarray, return_days: int
) -> tuple[Floats, float | None]:
    """Each share's (region, sector) loadings, or NaN; and the mean correlation between regions.

    A factor is the mean standardised return of the other shares in the region, or of what
    their regions leave unexplained in the sector. Leaving the share itself out keeps it from
    explaining itself.
    """
    logs = np.log(np.where(prices > 0, prices, np.nan))
    returns = logs[:, return_days:] - logs[:, : max(logs.shape[1] - return_days, 0)]
    returns[np.isfinite(returns).sum(axis=1) < 2 * return_days] = np.nan
    returns = _standardised(returns)
    region = _standardised(_mean_of_others(returns, regions))
    on_region = _mean(returns * region).clip(0, 1)
    residual = returns - on_region[:, None] * region
    on_sector = np.nan_to_num(
        _mean(residual * _standardised(_mean_of_others(residual, sectors)))
    ).clip(0, 1)
    loadings = np.column_stack([on_region, np.where(np.isnan(on_region), np.nan, on_sector)])
    explained = (loadings**2).sum(axis=1, keepdims=True)
    loadings *= np.sqrt(LARGEST_VARIANCE / np.maximum(explained, LARGEST_VARIANCE))

    indices = [
        _standardised(_mean(returns[regions == name].T)[None])[0] for name in np.unique(regions)
    ]
    pairs = np.array([_mean((a * b)[None])[0] for i, a in enumerate(indices) for b in indices[:i]])
    pairs = pairs[np.isfinite(pairs)]
    return loadings, float(pairs.mean().clip(0, 1)) if len(pairs) else None


def _mean(values: Floats) -> Floats:
    """Of each row's known values; NaN where it has none."""
    count = np.isfinite(values).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(count > 0, count, np.nan)


def _standardised(values: Floats) -> Floats:
    centred = values - _mean(values)[:, None]
    deviation = np.sqrt(_mean(centred**2))[:, None]
    return centred / np.where(deviation > 1e-12, deviation, np.nan)


def _mean_of_others(values: Floats, groups: np.ndarray) -> Floats:
    others = np.empty_like(values)
    for name in np.unique(groups):
        own, known = np.nan_to_num(values[groups == name]), np.isfinite(values[groups == name])
        count = known.sum(axis=0) - known
        others[groups == name] = (own.sum(axis=0) - own) / np.where(count > 0, count, np.nan)
    return others
