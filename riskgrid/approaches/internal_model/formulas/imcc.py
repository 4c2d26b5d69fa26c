"""Capital for modellable risk factors.

`es` has the dimensions `set` and `risk_class`; any others, such as `desk`, pass through.
"""

import numpy as np
import xarray as xr

from riskgrid.approaches.tail import rolling_shortfall
from riskgrid.rules.model import RISK_CLASSES, ShortfallRules

SETS = ("full_current", "reduced_current", "reduced_stressed")
ROUNDING = 1e-9  # relative; figures closer than this are taken as equal


def liquidity_adjusted(es_by_horizon: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """Scale base-horizon ES of each subset Q(j) to its liquidity horizon (MAR33.4)."""
    steps = xr.DataArray(np.diff(es_by_horizon["horizon"], prepend=0), dims="horizon")
    return (es_by_horizon**2 * steps / rules.base_horizon).sum("horizon", skipna=False) ** 0.5


def lacks_reduced_risk(es: xr.DataArray) -> xr.DataArray:
    """Where the full set has current risk and the reduced set has none, so there is no ratio."""
    full, reduced, _ = _by_set(es)
    return xr.apply_ufunc(_has_no_ratio, full, reduced)


def stress_scaled(es: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """Scale stressed reduced-set ES up to the full set of factors (MAR33.6)."""

    def scaled(full: np.ndarray, reduced: np.ndarray, stressed: np.ndarray) -> np.ndarray:
        ratio = np.divide(full, reduced, out=np.ones(full.shape), where=reduced != 0)
        by_ratio = stressed * ratio.clip(min=rules.ratio_floor)
        return np.where(_has_no_ratio(full, reduced), np.maximum(stressed, full), by_ratio)

    return xr.apply_ufunc(scaled, *_by_set(es))


def imcc(es: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """The weighted average of diversified and undiversified ES (MAR33.15)."""
    scaled, rho = stress_scaled(es, rules), rules.all_classes_weight
    each_class = scaled.sel(risk_class=list(RISK_CLASSES)).sum("risk_class", skipna=False)
    return rho * scaled.sel(risk_class="all", drop=True) + (1 - rho) * each_class


def with_current_year(by_set: xr.DataArray, is_taken: xr.DataArray | bool = True) -> xr.DataArray:
    """Put the reduced set's current year in the place of its stress window, where `is_taken`."""
    is_replaced = (by_set["set"] == SETS[-1]) & is_taken
    return by_set.where(~is_replaced, by_set.sel(set=SETS[1], drop=True))


def is_current_year_worse(es: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """Tell where the stress window cannot be the most severe year (MAR33.6(1), 33.7)."""
    return imcc(with_current_year(es), rules) > imcc(es, rules) * (1 + ROUNDING)


def imcc_by_window(current: xr.DataArray, pnl: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """IMCC with each window of the reduced set's `pnl` as the stress period.

    `current` is the ES of the two current sets.
    """
    stressed = liquidity_adjusted(rolling_shortfall(pnl, rules.confidence, rules.window), rules)
    es = xr.concat([current, stressed.expand_dims(set=[SETS[-1]])], "set", join="exact")
    return imcc(es, rules)


def worst_window(by_window: xr.DataArray) -> int:
    """The place of the earliest window that maximises IMCC (MAR33.5 FAQ1, MAR33.7)."""
    values = by_window.to_numpy()
    return int(np.argmax(values >= values.max() * (1 - ROUNDING)))


def _has_no_ratio(full: np.ndarray, reduced: np.ndarray) -> np.ndarray:
    return (full > 0) & (reduced <= ROUNDING * full)


def _by_set(es: xr.DataArray) -> list[xr.DataArray]:
    return [es.sel(set=name, drop=True) for name in SETS]
