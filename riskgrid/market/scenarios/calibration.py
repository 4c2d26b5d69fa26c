"""The history of the factors that a book reads, and the shocks that each window takes from it."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Findings
from riskgrid.market.history.gaps import Repairs, complete_history
from riskgrid.market.history.history import History
from riskgrid.market.history.smiles import find_smiles
from riskgrid.market.market import Market
from riskgrid.market.reference.proxies import lenders
from riskgrid.market.scenarios.basis import basis, repeated
from riskgrid.market.scenarios.historical import REDUCED_CURRENT, Window, shocks
from riskgrid.market.scenarios.smile import Smile
from riskgrid.store.tiles import HEIGHT
from riskgrid_kernels.jit import Floats

CELLS_AT_ONCE = 2**25
FOR_CAPITAL = ("current", "one_day", "stress")  # the windows that stand-ins move in, beside SES's


@dataclass(frozen=True)
class Levels:
    """Of some factors, in memory and with their gaps filled."""

    factors: pl.DataFrame
    dates: np.ndarray  # of every row of the history
    windows: Mapping[str, Window]
    levels: xr.DataArray  # (factor, date), on the dates that are read; NaN where not read
    lent: xr.DataArray  # the same, of the stand-ins
    smiles: Collection[Smile]
    repairs: Repairs

    def levels_in(self, window: Window) -> xr.DataArray:
        return self._within(self.levels, window)

    def lacking(self, window: Window) -> list[str]:
        is_lacking = window.covers(self.factors) & np.isnan(self.levels_in(window)[:, 0].to_numpy())
        return self.factors["factor"].filter(is_lacking).to_list()

    def moves(self, name: str) -> xr.DataArray:
        """Each factor's own, as (factor, scenario); NaN where the history is not known, or not
        read."""
        window, relative = self.windows[name], self.factors["relative"].to_numpy()
        return shocks(self.levels_in(window), relative, window.lag, self.smiles)

    def shocks(self, cube: str) -> xr.DataArray:
        """As the model has them; NaN for a factor that does not move in this cube."""
        window, factors = self.windows[cube], self.factors
        if window.ses_class:
            return self._stress_shocks(window)
        is_reduced = cube in ("stress", REDUCED_CURRENT)
        borrows = factors["stand_in"].is_not_null() if is_reduced else factors["is_split"]
        moved = self.moves(cube)
        if borrows.any():
            moved[borrows.to_numpy()] = self._lent_moves(factors.filter(borrows), window)
        moved[~factors["in_reduced_set" if is_reduced else "in_es"].to_numpy()] = np.nan
        return moved

    def _within(self, levels: xr.DataArray, window: Window) -> xr.DataArray:
        first = np.searchsorted(levels["date"], self.dates[window.rows_read.start])
        return levels[:, first : first + len(window.rows_read)]

    def _lent_moves(self, borrowers: pl.DataFrame, window: Window) -> Floats:
        proxies = borrowers.unique("stand_in", maintain_order=True)
        levels = self._within(self.lent, window).sel(factor=proxies["stand_in"].to_list())
        moves = shocks(levels, proxies["relative"].to_numpy(), window.lag, self.smiles)
        return moves.sel(factor=borrowers["stand_in"].to_list()).to_numpy()

    def _stress_shocks(self, window: Window) -> xr.DataArray:
        """Of one class's non-modellable factors: the basis to the proxy, or else the whole move."""
        chosen = window.covers(self.factors)
        factors, moved = self.factors.filter(chosen), self._own_moves(chosen, window)
        if (is_split := factors["is_split"].to_numpy()).any():
            of_split = chosen & self.factors["is_split"].to_numpy()
            found, latest = (
                self._basis(of_split, own) for own in (window, self.windows["current"])
            )
            for own, recent, whole in zip(found, latest, moved.to_numpy()[is_split], strict=True):
                unknown, known = np.isnan(own), recent[~np.isnan(recent)]
                days = self.dates[window.rows][unknown]
                own[unknown] = repeated(known, days) if len(known) else whole[unknown]
            moved[is_split] = found
        return moved.fillna(0.0)

    def _own_moves(self, chosen: np.ndarray, window: Window) -> xr.DataArray:
        relative = self.factors["relative"].to_numpy()[chosen]
        return shocks(self.levels_in(window)[chosen], relative, window.lag, self.smiles)

    def _basis(self, chosen: np.ndarray, window: Window) -> Floats:
        """NaN where a factor's history is borrowed: its basis is not known there, and not zero."""
        factors, own = self.factors.filter(chosen), self._own_moves(chosen, window).to_numpy()
        found = basis(own, self._lent_moves(factors, window), factors["relative"].to_numpy())
        starts = self.dates[window.rows_read][: -window.lag]
        for moves, name in zip(found, factors["factor"], strict=True):
            if borrowed := self.repairs.borrowed.get(name):
                moves[starts < np.datetime64(str(borrowed["until"]))] = np.nan
        return found


@dataclass(frozen=True)
class Calibration:
    """How to make the scenarios of these factors. It holds no levels, and so is cheap to send."""

    factors: pl.DataFrame
    proxies: Mapping[str, str]
    windows: Mapping[str, Window]
    history: History
    whole: Market  # with every factor of the history

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "_at_once"}

    def scenario_dates(self, name: str) -> np.ndarray:
        return self.history.dates[self.windows[name].rows]

    def factors_in(self, cube: str) -> pl.DataFrame:
        window = self.windows[cube]
        return (
            self.factors.filter(window.covers(self.factors)) if window.ses_class else self.factors
        )

    def levels(self, factors: pl.DataFrame, findings: Findings) -> Levels:
        """Of these among its factors. Faults of the history go to `findings`."""
        history, proxies, windows = self.history, self.proxies, self.windows
        is_own = pl.col("in_reduced_set") & pl.col("modellable") & pl.col("reduced")
        levels, repairs = complete_history(
            history, factors.with_columns(is_stressed=is_own), proxies, windows.values(), findings
        )
        lending = lenders(factors, self.whole.factors)
        theirs = [own for name, own in windows.items() if name in FOR_CAPITAL or own.ses_class]
        lent, _ = complete_history(history, lending, proxies, theirs, findings)
        curves = {*factors["curve"], *lending["curve"]} if windows else ()
        smiles = list(find_smiles(curves, history, self.whole, proxies, levels["date"].to_numpy()))
        return Levels(factors, history.dates, windows, levels, lent, smiles, repairs)

    def moves(self, name: str) -> xr.DataArray:
        """As in `Levels`, of every factor."""
        return self._gathered(lambda own: own.moves(name))

    def shocks(self, cube: str) -> xr.DataArray:
        """Likewise."""
        return self._gathered(lambda own: own.shocks(cube))

    def lacking(self, name: str) -> list[str]:
        """The factors of a window whose history begins after it does."""
        return [factor for own in self._bands() for factor in own.lacking(self.windows[name])]

    def _gathered(self, of: Callable[[Levels], xr.DataArray]) -> xr.DataArray:
        parts = [of(own) for own in self._bands()]
        return parts[0] if len(parts) == 1 else xr.concat(parts, "factor")

    def _bands(self) -> Iterable[Levels]:
        if len(self.factors) * len(self.history.dates) <= CELLS_AT_ONCE:
            return [self._at_once]
        return (self.levels(own, Findings()) for own in self.factors.iter_slices(HEIGHT))

    @cached_property
    def _at_once(self) -> Levels:
        return self.levels(self.factors, Findings())
