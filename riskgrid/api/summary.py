"""A run's figures as plain data."""

import math
from typing import Any

import xarray as xr

from riskgrid.api.sa import sa_figures
from riskgrid.measures.variables import SA_VARIABLES

MEASURE_OF = {
    "pv": "pv",
    **dict.fromkeys(("imcc", "imcc_by_class", "es"), "imcc"),
    **dict.fromkeys(("var_975", "var_99"), "var"),
    "sa": "sa",
}


def summarise(results: xr.Dataset) -> dict[str, Any]:
    settings = results.attrs["settings"]
    names = [str(name) for name in results.data_vars]
    bank = {name.removeprefix("bank_"): results[name] for name in names if name.startswith("bank_")}
    by_desk = {name: results[name] for name in names if not name.startswith("bank_")}
    desks = {
        str(desk): _figures({name: variable.isel(desk=place) for name, variable in by_desk.items()})
        for place, desk in enumerate(results["desk"].to_numpy())
    }
    return {
        "as_of": settings["as_of"],
        "currency": settings["currency"],
        "rules": settings["rules"],
        "stress_window": _stress_window(results),
        "bank": _figures(bank),
        "desks": desks,
        **{key: results.attrs[key] for key in ("trades", "data_quality", "indices", "warnings")},
    }


def _stress_window(results: xr.Dataset) -> dict[str, str] | None:
    if "date" not in results.coords:
        return None
    dates = results["date"].sel(set="reduced_stressed").to_numpy().astype("M8[D]")
    return {"start": str(dates[0]), "end": str(dates[-1])}


def _figures(variables: dict[str, xr.DataArray]) -> dict[str, Any]:
    """A figure that was not computed is null, with its reason."""
    figures: dict[str, Any] = dict.fromkeys(MEASURE_OF)
    reasons = {key: f"{measure} is not among the measures" for key, measure in MEASURE_OF.items()}
    if variables["pv"].isnull():
        reasons |= {
            key: "the desk has CRIF rows, but no trades" for key in MEASURE_OF if key != "sa"
        }
    else:
        figures |= {
            key: _nested(variables[key])
            for key in ("pv", "imcc", "imcc_by_class")
            if key in variables
        }
        if "es" in variables:
            figures["es"] = _nested(variables["es"].transpose("risk_class", "set"))
        if "one_day_var" in variables:
            figures["var_975"], figures["var_99"] = variables["one_day_var"].to_numpy().tolist()
    if "sa" in variables:
        totals = {key: variables[name].item() for key, name in SA_VARIABLES.items()}
        totals = {key: None if math.isnan(value) else value for key, value in totals.items()}
        figures |= sa_figures(totals | _nested(variables["sa_sbm"]))
    absent = {key: reason for key, reason in reasons.items() if figures[key] is None}
    return figures | {"reasons": absent | figures.get("reasons", {})}


def _nested(array: xr.DataArray) -> Any:
    """A labelled array as dictionaries within dictionaries."""

    def nest(values: Any, labels: list[list]) -> Any:
        if not labels:
            return values
        return {key: nest(value, labels[1:]) for key, value in zip(labels[0], values, strict=True)}

    return nest(array.to_numpy().tolist(), [array[dim].to_numpy().tolist() for dim in array.dims])
