"""One-day value at risk (MAR32.5, MAR32.18)."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import value_at_risk
from riskgrid.rules.model import VarRules
from riskgrid_kernels.jit import Floats

CUBE = "one_day"


def one_day_var(
    by_desk: Mapping[str, Floats], dates: np.ndarray, owners: Owners, rules: VarRules
) -> xr.Dataset:
    confidences = list(rules.confidences)
    coords = {"owner": list(owners), "day": range(len(dates)), "one_day_date": ("day", dates)}
    each = [summed(by_desk, desks, (1, len(dates)))[0] for desks in owners.values()]
    pnl = xr.DataArray(each, dims=("owner", "day"), coords=coords)
    losses = [value_at_risk(pnl, confidence, "day") for confidence in confidences]
    var = xr.concat(losses, "confidence").assign_coords(confidence=confidences)
    return xr.Dataset({"one_day_pnl": pnl, "one_day_var": var})
