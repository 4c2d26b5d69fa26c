"""One-day value at risk, of each desk and of the bank (MAR32.5, MAR32.18)."""

import xarray as xr

from riskgrid.capital.ima.tail import value_at_risk
from riskgrid.inputs.checked import Inputs
from riskgrid.measures.variables import for_desks_and_bank
from riskgrid.revaluation.grid import Revalued
from riskgrid.scenarios.subsets import EVERYTHING, Subset


def subsets(inputs: Inputs) -> dict[str, list[Subset]]:
    return {"one_day": [EVERYTHING]}


def aggregate(inputs: Inputs, revalued: Revalued) -> xr.Dataset:
    dates, confidences = inputs.dates("one_day"), list(inputs.rules.var.confidences)

    def figures(pnl: xr.DataArray) -> xr.Dataset:
        losses = [value_at_risk(pnl, confidence, "day") for confidence in confidences]
        var = xr.concat(losses, "confidence").assign_coords(confidence=confidences)
        return xr.Dataset({"one_day_pnl": pnl, "one_day_var": var})

    coords = {"desk": revalued.desks, "day": range(len(dates)), "one_day_date": ("day", dates)}
    pnl = xr.DataArray(revalued.pnl["one_day"][:, 0], dims=("desk", "day"), coords=coords)
    return for_desks_and_bank(figures, pnl)
