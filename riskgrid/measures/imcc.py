"""Expected shortfall and IMCC, of each desk and of the bank."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from riskgrid.capital.ima import imcc as capital
from riskgrid.capital.ima.tail import expected_shortfall
from riskgrid.inputs.checked import Inputs
from riskgrid.measures.variables import for_desks_and_bank
from riskgrid.revaluation.grid import Revalued
from riskgrid.rules.model import ShortfallRules
from riskgrid.scenarios.subsets import CLASSES, Subset, shortfall_subsets


def subsets(inputs: Inputs) -> dict[str, list[Subset]]:
    horizons = inputs.rules.es.horizons
    full, reduced = (shortfall_subsets(horizons, reduced_only=only) for only in (False, True))
    return {"current": full + reduced, "stress": reduced}


def aggregate(inputs: Inputs, revalued: Revalued) -> xr.Dataset:
    rules = inputs.rules.es
    current = _cube(inputs, revalued, "current", capital.SETS[:2])
    stress = _cube(inputs, revalued, "stress", capital.SETS[2:])

    bank_current = expected_shortfall(_bank(current), rules.confidence, "scenario")
    search = capital.imcc_by_window(
        capital.liquidity_adjusted(bank_current, rules),
        _bank(stress).squeeze("set", drop=True),
        rules,
    )
    first = capital.worst_window(search)
    stress = stress.isel(scenario=slice(first, first + rules.window))

    pnl = xr.concat([_by_day(current), _by_day(stress)], "set", coords=["date"], join="exact")
    results = for_desks_and_bank(lambda some: _figures(some, rules), pnl)
    warnings = list(_warnings(results))
    return results.assign(bank_imcc_by_window=search).assign_attrs(warnings=warnings)


def _figures(pnl: xr.DataArray, rules: ShortfallRules) -> xr.Dataset:
    by_horizon = expected_shortfall(pnl, rules.confidence, "day")
    es = capital.liquidity_adjusted(by_horizon, rules)
    return xr.Dataset(
        {
            "pnl": pnl,
            "es_by_horizon": by_horizon,
            "es": es,
            "imcc_by_class": capital.stress_scaled(es, rules),
            "imcc": capital.imcc(es, rules),
        }
    )


def _cube(inputs: Inputs, revalued: Revalued, name: str, sets: tuple[str, ...]) -> xr.DataArray:
    coords: dict[str, list | np.ndarray] = {
        "desk": revalued.desks,
        "set": list(sets),
        "risk_class": list(CLASSES),
        "horizon": list(inputs.rules.es.horizons),
        "scenario": inputs.dates(name),
    }
    shape = [len(labels) for labels in coords.values()]
    return xr.DataArray(revalued.pnl[name].reshape(shape), dims=list(coords), coords=coords)


def _bank(pnl: xr.DataArray) -> xr.DataArray:
    return pnl.sum("desk", skipna=False)


def _by_day(pnl: xr.DataArray) -> xr.DataArray:
    """Number the scenarios within their window, so that windows of other dates line up."""
    dates = np.tile(pnl["scenario"].to_numpy(), (pnl.sizes["set"], 1))
    numbered = pnl.drop_vars("scenario").rename(scenario="day")
    return numbered.assign_coords(day=np.arange(dates.shape[1]), date=(("set", "day"), dates))


def _warnings(results: xr.Dataset) -> Iterator[str]:
    owners = {f"desk {desk}": results["es"].sel(desk=desk) for desk in results["desk"].to_numpy()}
    for owner, es in {"the bank": results["bank_es"], **owners}.items():
        lacking = capital.lacks_reduced_risk(es)
        if lacking.any():
            classes = ", ".join(lacking["risk_class"][lacking].to_numpy())
            yield (
                f"{owner} has current risk but none in the reduced set ({classes}), so the larger"
                " of stressed and current ES stands in for the ratio of MAR33.6"
            )
