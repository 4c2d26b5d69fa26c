"""A run's figures as plain data."""

from typing import Any

import xarray as xr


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
        **{key: results.attrs[key] for key in ("trades", "data_quality", "warnings")},
    }


def _stress_window(results: xr.Dataset) -> dict[str, str] | None:
    if "date" not in results.coords:
        return None
    dates = results["date"].sel(set="reduced_stressed").to_numpy().astype("M8[D]")
    return {"start": str(dates[0]), "end": str(dates[-1])}


def _figures(variables: dict[str, xr.DataArray]) -> dict[str, Any]:
    figures: dict[str, Any] = {"pv": variables["pv"].item()}
    reasons: dict[str, str] = {}
    if "imcc" in variables:
        figures |= {name: _nested(variables[name]) for name in ("imcc", "imcc_by_class")}
        figures["es"] = _nested(variables["es"].transpose("risk_class", "set"))
    else:
        reasons |= dict.fromkeys(("imcc", "imcc_by_class", "es"), "imcc is not among the measures")
    if "one_day_var" in variables:
        var = _nested(variables["one_day_var"])
        figures |= {"var_975": var[0.975], "var_99": var[0.99]}
    else:
        reasons |= dict.fromkeys(("var_975", "var_99"), "var is not among the measures")
    return figures | dict.fromkeys(reasons) | {"reasons": reasons}


def _nested(array: xr.DataArray) -> Any:
    """A labelled array as dictionaries within dictionaries."""

    def nest(values: Any, labels: list[list]) -> Any:
        if not labels:
            return values
        return {key: nest(value, labels[1:]) for key, value in zip(labels[0], values, strict=True)}

    return nest(array.to_numpy().tolist(), [array[dim].to_numpy().tolist() for dim in array.dims])
