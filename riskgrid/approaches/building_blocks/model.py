"""Ten-day VaR by three methods, for the internal model of 1996 (B.4)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskgrid.approaches.building_blocks.formulas.model import normal_var
from riskgrid.approaches.labels import of_classes
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import value_at_risk
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.subsets import Subset
from riskgrid.rules.blocks import CATEGORIES, VarModel
from riskgrid.settings.sections import Model

SMALL = 1e-3  # of each move, up and down: the difference is the P&L by sensitivities alone
SCOPES = ("modelled", *CATEGORIES)
METHODS = ("historical", "variance_covariance", "monte_carlo")


def subsets(categories: Sequence[str], horizons: tuple[int, ...]) -> list[Subset]:
    """The categories in the model together, then each alone. Spreads are interest rates
    (B.3(a))."""
    scopes: list[list[str]] = [[*categories], *([name] for name in CATEGORIES)]
    classes = ([*own, *["credit_spread"] * ("interest_rate" in own)] for own in scopes)
    return [of_classes(own, horizons) for own in classes]


def small_moves(current: xr.DataArray) -> xr.DataArray:
    return xr.concat([current * SMALL, current * -SMALL], "scenario")


def ten_day_var(
    revalued: Revalued,
    simulated: Revalued | None,
    paths: int,
    dates: np.ndarray,
    owners: Owners,
    rules: VarModel,
) -> xr.Dataset:
    def by_owner(pnl: Mapping[str, np.ndarray], count: int) -> xr.DataArray:
        pnl = dict(pnl)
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
    if simulated:
        found.append(
            value_at_risk(
                by_owner(simulated.pnl.get("current", {}), paths), rules.confidence, "day"
            )
        )
    var = xr.concat(found, "var_method").assign_coords(var_method=list(METHODS[: len(found)]))
    return xr.Dataset(
        {"ten_day_pnl": pnl, "ten_day_var": var},
        {"day": range(len(dates)), "ten_day_date": ("day", dates)},
    )


def figures(model: Model, var: xr.DataArray) -> dict[str, Any]:
    """One owner's, by method. Without leave to correlate categories, they add up (B.4(g))."""
    found = dict.fromkeys(METHODS)
    for method in var["var_method"].to_numpy().tolist():
        own = dict(zip(SCOPES, var.sel(var_method=method).to_numpy().tolist(), strict=True))
        together = own.pop("modelled")
        found[method] = {
            "total": together
            if model.correlated
            else sum(own[name] for name in CATEGORIES if name in model.categories)
        } | own
    return found
