import numpy as np
import xarray as xr

from riskgrid.market.scenarios.historical import shocks


def test_shocks_overlap_and_are_dated_by_their_last_row():
    dates = np.arange("2024-01-01", "2024-01-06", dtype="M8[D]")
    levels = [[100, 80, 110, 100, 55], [0.01, 0.0, -0.01, 0.02, 0.02]]
    history = xr.DataArray(levels, coords={"factor": ["price", "rate"], "date": dates})
    cube = shocks(history, np.array([True, False]), lag=2)
    np.testing.assert_allclose(cube, [[0.1, 0.25, -0.5], [-0.02, 0.02, 0.03]])
    np.testing.assert_array_equal(cube["scenario"], dates[2:])
