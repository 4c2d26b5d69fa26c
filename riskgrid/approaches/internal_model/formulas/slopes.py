"""The derivative of IMCC in the P&L of each scenario.

IMCC is homogeneous of degree one, so weight times P&L adds up to it (Euler). A floor that binds
stays bound.
"""

import numpy as np
import xarray as xr

from riskgrid.approaches.internal_model.formulas.imcc import (
    ROUNDING,
    SETS,
    lacks_reduced_risk,
    liquidity_adjusted,
    with_current_year,
)
from riskgrid.approaches.tail import expected_shortfall, tail_weights
from riskgrid.rules.model import ShortfallRules


def scenario_weights(pnl: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """Both are (set, risk_class, horizon, day)."""
    by_horizon = expected_shortfall(pnl, rules.confidence, "day")
    es = liquidity_adjusted(by_horizon, rules)
    steps = xr.DataArray(np.diff(pnl["horizon"], prepend=0) / rules.base_horizon, dims="horizon")
    share = xr.where(
        pnl["risk_class"] == "all", rules.all_classes_weight, 1 - rules.all_classes_weight
    )
    slopes = share * _by_set(es, rules) * (by_horizon * steps / es.where(es > 0)).fillna(0.0)
    return -pnl.copy(data=tail_weights(pnl.to_numpy(), rules.confidence)) * slopes


def floored_weights(pnl: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """Return `scenario_weights` for an IMCC in which the current year is the stress window."""
    weights = scenario_weights(with_current_year(pnl), rules)
    stressed = weights.sel(set=SETS[-1], drop=True)
    moved = xr.DataArray([0.0, 1.0, -1.0], {"set": list(SETS)})
    return (weights + stressed * moved).assign_coords(pnl.coords)


def _by_set(es: xr.DataArray, rules: ShortfallRules) -> xr.DataArray:
    """The slopes of `stress_scaled`."""
    full, reduced, stressed = es.transpose("set", "risk_class").to_numpy()
    lacks = lacks_reduced_risk(es).to_numpy()
    divisor = np.where(reduced > 0, reduced, 1.0)
    ratio = np.where(reduced > 0, full / divisor, 1.0)
    is_free = (reduced > 0) & (ratio > rules.ratio_floor * (1 + ROUNDING))
    scaled = [
        is_free * stressed / divisor,
        is_free * -stressed * ratio / divisor,
        np.maximum(ratio, rules.ratio_floor),
    ]
    larger = [full > stressed, np.zeros(len(full)), full <= stressed]
    coords = {"set": list(SETS), "risk_class": es["risk_class"]}
    return xr.DataArray(np.where(lacks, larger, scaled), coords, ("set", "risk_class"))
