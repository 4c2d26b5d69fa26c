"""Ten-day VaR by three methods, for the internal model of 1996 (B.4)."""

from typing import Any

import numpy as np
import xarray as xr

from riskgrid.approaches.building_blocks.formulas.model import normal_var
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import monte_carlo
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import value_at_risk
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.subsets import Subset, of_classes
from riskgrid.rules.blocks import CATEGORIES, VarModel
from riskgrid.store.layout import Workspace

SMALL = 1e-3  # of each move, up and down: the difference is the P&L by sensitivities alone
SCOPES = ("modelled", *CATEGORIES)
METHODS = ("historical", "variance_covariance", "monte_carlo")


def subsets(inputs: Inputs) -> list[Subset]:
    """The categories in the model together, then each alone. Spreads are interest rates
    (B.3(a))."""
    scopes: list[list[str]] = [[*inputs.job.model.categories], *([name] for name in CATEGORIES)]
    classes = ([*own, *["credit_spread"] * ("interest_rate" in own)] for own in scopes)
    return [of_classes(own, inputs.rules.es.horizons) for own in classes]


def cubes(inputs: Inputs) -> dict[str, xr.DataArray]:
    current = inputs.shocks("current")
    return {
        "current": current,
        "linear": xr.concat([current * SMALL, current * -SMALL], "scenario"),
    }


def ten_day_var(
    inputs: Inputs,
    rules: VarModel,
    revalued: Revalued,
    owners: Owners,
    workspace: Workspace,
    grid: Grid,
) -> xr.Dataset:
    dates = inputs.dates["current"]

    def by_owner(pnl: dict[str, np.ndarray], count: int) -> xr.DataArray:
        each = [summed(pnl, desks, (len(SCOPES), count)) for desks in owners.values()]
        return xr.DataArray(
            each, {"owner": list(owners), "category": list(SCOPES)}, ("owner", "category", "day")
        )

    pnl = by_owner(revalued.pnl.get("current", {}), len(dates))
    up, down = np.split(
        by_owner(revalued.pnl.get("linear", {}), 2 * len(dates)).to_numpy(), 2, axis=-1
    )
    found = [value_at_risk(pnl, rules.confidence, "day")]
    found.append(found[0].copy(data=normal_var((up - down) / (2 * SMALL), rules.confidence)))
    if settings := inputs.job.simulation():
        models = {"current": (dates, subsets(inputs))}
        simulated, paths = monte_carlo.revalue_paths(inputs, settings, models, workspace, grid)
        found.append(
            value_at_risk(by_owner(simulated.get("current", {}), paths), rules.confidence, "day")
        )
    var = xr.concat(found, "var_method").assign_coords(var_method=list(METHODS[: len(found)]))
    return xr.Dataset(
        {"ten_day_pnl": pnl, "ten_day_var": var},
        {"day": range(len(dates)), "ten_day_date": ("day", dates)},
    )


def figures(inputs: Inputs, var: xr.DataArray) -> dict[str, Any]:
    """One owner's, by method. Without leave to correlate categories, they add up (B.4(g))."""
    model, found = inputs.job.model, dict.fromkeys(METHODS)
    for method in var["var_method"].to_numpy().tolist():
        own = dict(zip(SCOPES, var.sel(var_method=method).to_numpy().tolist(), strict=True))
        together = own.pop("modelled")
        found[method] = {
            "total": together
            if model.correlated
            else sum(own[name] for name in CATEGORIES if name in model.categories)
        } | own
    return found
