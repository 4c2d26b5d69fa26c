"""A run's figures as plain data."""

import math
from collections import defaultdict
from typing import Any

import xarray as xr

from riskgrid.approaches.coverage import MEASURE_OF
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.desks import GROUPS, KINDS_OF_GROUP, OFFSETTING_GROUPS
from riskgrid.approaches.internal_model.imcc import stress_dates
from riskgrid.approaches.owners import DESK
from riskgrid.approaches.standardised.formulas.total import sa_figures
from riskgrid.approaches.variables import SA_VARIABLES
from riskgrid.job.breaches import tested

AS_THEY_ARE = ("pv", "imcc", "imcc_by_class", "es")
SIMULATED = ("imcc", "imcc_error", "es", "es_error")
SHOWN = (
    *AS_THEY_ARE,
    "one_day_var",
    "sa_sbm",
    *SA_VARIABLES.values(),
    *(f"monte_carlo_{key}" for key in SIMULATED),
)


def summarise(results: xr.Dataset) -> dict[str, Any]:
    settings = results.attrs["settings"]
    summary = {key: settings[key] for key in ("as_of", "currency", "rules")}
    summary |= {"stress_window": _stress_window(results), "bank": {}, "desks": {}}
    summary |= {kind: {} for kind in GROUPS}
    variables = _variables(results)
    for owner, stored in sorted(results.attrs["figures"].items()):
        kind, _, name = owner.partition("/")
        figures = _figures(variables[owner], stored)
        if kind == OFFSETTING_GROUPS:
            figures["stress_window"] = _stress_window(results, name)
        summary.setdefault(kind, {}).update({name: figures} if name else figures)
    _add_adjusted_rwa(summary[BANK], results.attrs["rules"]["total"]["rwa_multiple"])
    summary["limits"] = [tested(limit, summary) for limit in results.attrs["limits"]]
    keys = ("trades", "data_quality", "indices", "failed", "warnings")  # format 1 has no `failed`
    return summary | {key: results.attrs[key] for key in keys if key in results.attrs}


def with_staleness(summary: dict[str, Any], staleness: str | None) -> dict[str, Any]:
    """Mark a run that rests on a day that has changed since, wherever its capital is judged."""
    if not staleness:
        return summary
    owners = [
        figures for kind in ("desks", *KINDS_OF_GROUP) for figures in summary.get(kind, {}).values()
    ]
    for figures in (summary[BANK], *owners):
        if "incomplete" in figures:
            figures["incomplete"] = [staleness, *figures["incomplete"]]
    return summary | {"stale": staleness, "warnings": [staleness, *summary["warnings"]]}


def _add_adjusted_rwa(bank: dict[str, Any], rwa_multiple: float) -> None:
    """Runs of earlier releases stored only the adjusted capital."""
    if "adjusted_capital" in bank and "adjusted_rwa" not in bank:
        capital = bank["adjusted_capital"]
        bank["adjusted_rwa"] = capital and rwa_multiple * capital


def _variables(results: xr.Dataset) -> dict[str, dict[str, Any]]:
    """By owner, those that the JSON shows."""
    found: dict[str, dict[str, Any]] = defaultdict(dict)
    for name in SHOWN:
        if f"bank_{name}" in results:
            found[BANK][name] = _nested(results[f"bank_{name}"])
        for variable, prefix in ((name, DESK), (f"group_{name}", "")):
            for owner, own in _nested(results[variable]).items() if variable in results else ():
                found[prefix + owner][name] = own
    return found


def _stress_window(results: xr.Dataset, group: str | None = None) -> dict[str, str] | None:
    if "date" not in results.coords:
        return None
    dates = stress_dates(results, group)
    return {"start": str(dates[0]), "end": str(dates[-1])}


def _figures(variables: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    """A figure that was not computed is null, with its reason."""
    figures: dict[str, Any] = dict.fromkeys(MEASURE_OF)
    known = figures.keys() - stored["reasons"].keys()
    figures |= {key: variables[key] for key in known & {*AS_THEY_ARE}}
    if "var_99" in known:
        figures["var_975"], figures["var_99"] = variables["one_day_var"].values()
    if "monte_carlo" in known:
        figures["monte_carlo"] = {key: variables[f"monte_carlo_{key}"] for key in SIMULATED}
    if "sa" in known - stored.keys():
        totals = {key: variables[name] for key, name in SA_VARIABLES.items()}
        totals = {key: None if math.isnan(value) else value for key, value in totals.items()}
        figures["sa"] = sa_figures(totals | variables["sa_sbm"])["sa"]
    return figures | stored


def _nested(array: xr.DataArray) -> Any:
    """A labelled array as dictionaries within dictionaries."""

    def nest(values: Any, labels: list[list]) -> Any:
        if not labels:
            return values
        return {key: nest(value, labels[1:]) for key, value in zip(labels[0], values, strict=True)}

    array = array.transpose("desk", "group", "risk_class", ..., missing_dims="ignore")
    return nest(array.to_numpy().tolist(), [array[dim].to_numpy().tolist() for dim in array.dims])
