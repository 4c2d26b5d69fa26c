"""Historical scenarios: overlapping changes, each dated by its last row."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import xarray as xr

from riskgrid_kernels.jit import Floats


@dataclass(frozen=True)
class Window:
    """Consecutive scenarios, as rows of the history."""

    rows: range
    lag: int  # a scenario is the change from this many rows earlier
    reduced_only: bool = False
    kind: str = ""  # only factors of this kind move; by default, all
    as_far_as_known: bool = False  # a factor outside the reduced set need not reach back so far

    @property
    def rows_read(self) -> range:
        return range(self.rows.start - self.lag, self.rows.stop)

    def covers(self, factors: pl.DataFrame) -> np.ndarray:
        return factors["curve"].str.starts_with(self.kind and f"{self.kind}/").to_numpy()


def shocks(history: xr.DataArray, relative: np.ndarray, lag: int) -> xr.DataArray:
    """(factor, scenario) from (factor, date): ratios less one where `relative`, or differences."""
    levels: Floats = history.to_numpy()
    before = levels[:, : levels.shape[1] - lag]
    change = levels[:, lag:] - before
    np.divide(change, before, out=change, where=relative[:, None])
    coords = {"factor": history["factor"], "scenario": history["date"].to_numpy()[lag:]}
    return xr.DataArray(change, dims=("factor", "scenario"), coords=coords)
