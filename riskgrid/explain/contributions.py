"""The engine's calculators of each trade's Euler contributions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import polars as pl

from riskgrid.approaches.scope import SCOPES
from riskgrid.approaches.standardised.sensitivities import Shifts
from riskgrid.approaches.standardised.slopes import Slopes
from riskgrid.approaches.standardised.underwriting import not_yet_counted
from riskgrid.engine.request import Calculated, Shard
from riskgrid.engine.subsets import Subset
from riskgrid.engine.tails import Tail, weighted_pnl
from riskgrid.rules.vocabulary import SBM_TYPES
from riskgrid_kernels.jit import Floats

FACTORS = "factors"


def _found(shard: Shard, **by_trade: np.ndarray) -> Calculated:
    return Calculated(by_trade={"pv": np.zeros(len(shard.trades)), **by_trade})  # none is wanted


@dataclass(frozen=True)
class ToShortfall:
    tails: Mapping[str, Sequence[Tail]] = field(repr=False)  # by the name of the figure

    def __call__(self, shard: Shard) -> Calculated:
        held = shard.netted, len(shard.trades), shard.labels, shard.market
        return _found(shard, **{name: weighted_pnl(*held, own) for name, own in self.tails.items()})


@dataclass(frozen=True)
class ToFactors:
    """Each factor's P&L when it alone moves, under the weights of the subsets that move it."""

    shocks: Floats = field(repr=False)  # (factor, scenario), of every tail
    subsets: Sequence[Subset] = field(repr=False)
    weights: Floats = field(repr=False)  # (subset, scenario)

    def __call__(self, shard: Shard) -> Calculated:
        caps, amounts = shard.labelling.caps(shard.trades), np.zeros(len(shard.labels))
        masks = np.array([own.mask for own in self.subsets], np.uint64)
        horizons = np.array([own.horizon for own in self.subsets])
        alone = np.where(shard.labels != 0, np.arange(len(amounts)), -1)
        for cap in np.unique(caps):
            book = replace(shard, trades=shard.trades.filter(caps == cap)).portfolio
            for factor, pnl in book.pnl_by_group(self.shocks[book.factor_rows], alone).items():
                moves = (masks & shard.labels[factor] != 0) & (horizons <= cap)
                amounts[factor] += (self.weights[moves].sum(axis=0) * pnl).sum()
        found = pl.DataFrame({"place": np.flatnonzero(amounts), "imcc": amounts[amounts != 0]})
        return _found(shard)._replace(tables={FACTORS: found})


@dataclass(frozen=True)
class ToStandardised:
    shifts: Shifts
    slopes: Mapping[float, pl.DataFrame] = field(repr=False)  # by their floor: see `Slopes`
    days_of_a_share: int

    @cached_property
    def _slopes(self) -> Callable[[int, float, bool], Slopes]:
        @cache
        def of(scope: int, floor: float, only_sbm: bool) -> Slopes:
            counts = pl.col("risk_type").is_in(SBM_TYPES) | (not only_sbm)
            table = self.slopes[floor].with_columns(pl.col("slope") * counts)
            return Slopes(table, SCOPES[scope], self.days_of_a_share, floor)

        return of

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "_slopes"}

    def __call__(self, shard: Shard) -> Calculated:
        amounts = self._weighted(shard, only_sbm=False)
        if found := not_yet_counted(shard, self.shifts.rules):
            amounts[found[0]] -= self._weighted(found[1], only_sbm=True)
        return _found(shard, sa=amounts)

    def _weighted(self, shard: Shard, only_sbm: bool) -> np.ndarray:
        each = (self._slopes(shard.scope, floor, only_sbm) for floor in self.slopes)
        return np.sum([self.shifts.prepared.weighted(shard, slopes) for slopes in each], axis=0)
