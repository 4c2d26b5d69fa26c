"""A run's figures as plain data."""

import math
from typing import Any

import xarray as xr

from riskgrid.capital.sa.total import sa_figures
from riskgrid.inputs.model.desks import GROUPS
from riskgrid.measures.absent import MEASURE_OF
from riskgrid.measures.limits import tested
from riskgrid.measures.owners import DESK
from riskgrid.measures.variables import SA_VARIABLES


def summarise(results: xr.Dataset) -> dict[str, Any]:
    settings = results.attrs["settings"]
    summary = {key: settings[key] for key in ("as_of", "currency", "rules")}
    summary |= {"stress_window": _stress_window(results), "bank": {}, "desks": {}}
    summary |= {kind: {} for kind in GROUPS}
    for owner, stored in sorted(results.attrs["figures"].items()):
        kind, _, name = owner.partition("/")
        figures = _figures(_variables(results, owner), stored)
        summary[kind] |= {name: figures} if name else figures
    summary["limits"] = [tested(limit, summary) for limit in results.attrs["limits"]]
    return summary | {
        key: results.attrs[key] for key in ("trades", "data_quality", "indices", "warnings")
    }


def _variables(results: xr.Dataset, owner: str) -> dict[str, xr.DataArray]:
    prefix, place = "bank_", {}
    if owner.startswith(DESK):
        prefix, place = "", {"desk": owner.removeprefix(DESK)}
    elif "/" in owner:
        prefix, place = "group_", {"group": owner}
    own = results.sel(place)
    return {str(n).removeprefix(prefix): own[n] for n in own.data_vars if str(n).startswith(prefix)}


def _stress_window(results: xr.Dataset) -> dict[str, str] | None:
    if "date" not in results.coords:
        return None
    dates = results["date"].sel(set="reduced_stressed").to_numpy().astype("M8[D]")
    return {"start": str(dates[0]), "end": str(dates[-1])}


def _figures(variables: dict[str, xr.DataArray], stored: dict[str, Any]) -> dict[str, Any]:
    """A figure that was not computed is null, with its reason."""
    figures: dict[str, Any] = dict.fromkeys(MEASURE_OF)
    known = figures.keys() - stored["reasons"].keys()
    figures |= {
        key: _nested(variables[key]) for key in known & {"pv", "imcc", "imcc_by_class", "es"}
    }
    if "var_99" in known:
        figures["var_975"], figures["var_99"] = variables["one_day_var"].to_numpy().tolist()
    if "monte_carlo" in known:
        keys = ("imcc", "imcc_error", "es", "es_error")
        figures["monte_carlo"] = {key: _nested(variables[f"monte_carlo_{key}"]) for key in keys}
    if "sa" in known - stored.keys():
        totals = {key: variables[name].item() for key, name in SA_VARIABLES.items()}
        totals = {key: None if math.isnan(value) else value for key, value in totals.items()}
        figures["sa"] = sa_figures(totals | _nested(variables["sa_sbm"]))["sa"]
    return figures | stored


def _nested(array: xr.DataArray) -> Any:
    """A labelled array as dictionaries within dictionaries."""

    def nest(values: Any, labels: list[list]) -> Any:
        if not labels:
            return values
        return {key: nest(value, labels[1:]) for key, value in zip(labels[0], values, strict=True)}

    array = array.transpose("risk_class", ..., missing_dims="ignore")
    return nest(array.to_numpy().tolist(), [array[dim].to_numpy().tolist() for dim in array.dims])
