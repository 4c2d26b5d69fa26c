"""Historical scenarios: overlapping changes, each dated by its last row."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.market.scenarios.smile import Smile
from riskgrid_kernels.jit import Floats

# The current window, in which a factor that the reduced set holds as its proxy moves as that.
REDUCED_CURRENT = "reduced_current"


def ses_cube(risk_class: str) -> str:
    """The scenarios of a class's non-modellable factors, which has rows for those alone."""
    return f"ses_{risk_class}"


def current_ses_cube(risk_class: str) -> str:
    """Return the name of the same factors' scenarios in the current year."""
    return f"{ses_cube(risk_class)}_current"


@dataclass(frozen=True)
class Window:
    """Consecutive scenarios, as rows of the history."""

    rows: range
    lag: int  # a scenario is the change from this many rows earlier
    reduced_only: bool = False
    kind: str = ""  # only factors of this kind move; by default, all
    as_far_as_known: bool = False  # a factor outside the reduced set need not reach back so far
    ses_class: str = ""  # only the non-modellable factors of this risk class move

    @property
    def rows_read(self) -> range:
        return range(self.rows.start - self.lag, self.rows.stop)

    def covers(self, factors: pl.DataFrame) -> np.ndarray:
        if self.ses_class:
            return factors["ses_class"].eq_missing(self.ses_class).to_numpy()
        if self.reduced_only:
            return factors["is_stressed"].to_numpy()
        if self.kind:
            return factors["curve"].str.starts_with(f"{self.kind}/").to_numpy()
        return np.ones(len(factors), dtype=bool)

    def requires(self, factors: pl.DataFrame) -> np.ndarray:
        """Those that must have all its rows."""
        is_excused = ~factors["reduced"].to_numpy() | bool(self.ses_class)
        return self.covers(factors) & ~(is_excused & self.as_far_as_known)


def shocks(
    history: xr.DataArray, relative: np.ndarray, lag: int, smiles: Iterable[Smile] = ()
) -> xr.DataArray:
    """(factor, scenario) from (factor, date): ratios less one where `relative`, or differences."""
    levels: Floats = history.to_numpy()
    dates, names = history["date"].to_numpy().astype("M8[D]"), history.get_index("factor")
    before = levels[:, : levels.shape[1] - lag]
    change = levels[:, lag:] - before
    for smile in smiles:
        rows = names.get_indexer(smile.factors)
        if (is_read := rows >= 0).any():
            later = smile.at_earlier_strikes(dates[:-lag], dates[lag:])[is_read]
            rows = rows[is_read]
            change[rows] = np.where(np.isnan(change[rows]), np.nan, later - before[rows])
    for row in np.flatnonzero(relative):  # under a mask, NumPy would divide cell by cell
        change[row] /= before[row]
    coords = {"factor": history["factor"], "scenario": history["date"].to_numpy()[lag:]}
    return xr.DataArray(change, dims=("factor", "scenario"), coords=coords)
