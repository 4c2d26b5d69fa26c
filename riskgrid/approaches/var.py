"""One-day value at risk (MAR32.5, MAR32.18)."""

import xarray as xr

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.owners import Owners, summed, vectors
from riskgrid.approaches.tail import value_at_risk
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.subsets import EVERYTHING, Subset


def subsets(inputs: Inputs) -> dict[str, list[Subset]]:
    return {"one_day": [EVERYTHING]}


def is_possible(inputs: Inputs) -> bool:
    """A bank's own scenarios or vectors may have no one-day set."""
    return "one_day" in inputs.dates and (not inputs.vectors or "one_day" in inputs.vectors)


def aggregate(inputs: Inputs, revalued: Revalued, owners: Owners) -> xr.Dataset:
    dates, confidences = inputs.dates["one_day"], list(inputs.rules.var.confidences)
    by_desk = vectors(inputs, revalued, "one_day")
    coords = {"owner": list(owners), "day": range(len(dates)), "one_day_date": ("day", dates)}
    each = [summed(by_desk, desks, (1, len(dates)))[0] for desks in owners.values()]
    pnl = xr.DataArray(each, dims=("owner", "day"), coords=coords)
    losses = [value_at_risk(pnl, confidence, "day") for confidence in confidences]
    var = xr.concat(losses, "confidence").assign_coords(confidence=confidences)
    return xr.Dataset({"one_day_pnl": pnl, "one_day_var": var})
