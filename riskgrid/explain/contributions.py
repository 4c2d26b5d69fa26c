"""The engine's calculators of each trade's Euler contributions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import polars as pl

from riskgrid.approaches.scope import SCOPES
from riskgrid.approaches.standardised.sensitivities import Shifts
from riskgrid.approaches.standardised.slopes import Slopes
from riskgrid.engine.request import Calculated, Shard
from riskgrid.engine.tails import Tail, weighted_pnl


def _found(shard: Shard, **by_trade: np.ndarray) -> Calculated:
    return Calculated(by_trade={"pv": np.zeros(len(shard.trades)), **by_trade})  # none is wanted


@dataclass(frozen=True)
class ToShortfall:
    tails: Sequence[Tail] = field(repr=False)

    def __call__(self, shard: Shard) -> Calculated:
        count = len(shard.trades)
        return _found(
            shard, imcc=weighted_pnl(shard.netted, count, shard.labels, shard.market, self.tails)
        )


@dataclass(frozen=True)
class ToStandardised:
    shifts: Shifts
    slopes: pl.DataFrame = field(repr=False)
    days_of_a_share: int

    @cached_property
    def _of_scope(self) -> Callable[[int], Slopes]:
        return cache(lambda scope: Slopes(self.slopes, SCOPES[scope], self.days_of_a_share))

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "_of_scope"}

    def __call__(self, shard: Shard) -> Calculated:
        weighted = self.shifts.prepared.weighted
        return _found(
            shard,
            sa=weighted(shard.trades, shard.netted, shard.products, self._of_scope(shard.scope)),
        )
