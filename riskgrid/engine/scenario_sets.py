"""The two ways to ask for P&L under some shocks; and shocks that lie in the store."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from riskgrid.engine.request import Shard, Shocks
from riskgrid.engine.subsets import Subset
from riskgrid.store.tiles import Tiles
from riskgrid_kernels.jit import Floats


@dataclass(frozen=True, eq=False)
class StoredShocks:
    cube: str
    content: object  # plain data: whatever decides them, beside the market's files
    tiles: Tiles = field(repr=False)
    labels: np.ndarray = field(repr=False)  # of the scenarios: dates or names
    holds: np.ndarray | None = field(default=None, repr=False)  # by factor, if not all of them

    @property
    def count(self) -> int:
        return len(self.labels)

    def blocks(self, rows: np.ndarray, columns: range) -> Iterable[Floats]:
        return (
            self.tiles.blocks(rows, columns)
            if self.holds is None
            else self._some(self.holds, rows, columns)
        )

    def name_of(self, scenario: int | None) -> str:
        if scenario is None:
            return f"the {self.cube} scenarios"
        label = self.labels[scenario]
        is_date = isinstance(label, np.datetime64)
        return f"the scenario of {label.astype('M8[D]')}" if is_date else f"the scenario {label}"

    def _some(self, holds: np.ndarray, rows: np.ndarray, columns: range) -> Iterator[Floats]:
        is_held = holds[rows]
        shocks = np.zeros((len(rows), self.tiles.tile[1]))
        for block in self.tiles.blocks(holds.cumsum()[rows[is_held]] - 1, columns):
            shocks[is_held, : block.shape[1]] = block
            yield shocks[:, : block.shape[1]]


@dataclass(frozen=True)
class BySubset:
    """A vector for each subset of the factors, all under one name."""

    name: str
    shocks: Shocks
    subsets: Sequence[Subset]
    basis: str = field(default="", repr=False)

    def applies_to(self, shard: Shard) -> bool:
        return True

    def names(self, shard: Shard) -> list[str]:
        return [self.name]

    def moving(self, shard: Shard) -> np.ndarray:
        return shard.labels[shard.portfolio.factor_rows]

    def pnl(self, shard: Shard, columns: range) -> dict[str, Floats]:
        shocks = self.shocks.blocks(shard.portfolio.factor_rows, columns)
        return {self.name: shard.portfolio.pnl(shocks, self.subsets)}


@dataclass(frozen=True, eq=False)
class ByGroup:
    """A vector for each group of factors that a shard reads, when that group alone moves."""

    shocks: Shocks
    groups: pl.Series = field(repr=False)  # by factor: the name of its group, or null
    scopes: Sequence[int] | None = None  # of the trades that are asked, if not all
    basis: str = field(default="", repr=False)
    unmasked: Sequence[int] = ()  # scopes in which every factor moves, whatever the labelling says

    def names(self, shard: Shard) -> list[str]:
        return [self._numbered[0][group] for group in np.unique(self.moving(shard)) if group >= 0]

    def moving(self, shard: Shard) -> np.ndarray:
        return self._group_of(shard)[shard.portfolio.factor_rows]

    def applies_to(self, shard: Shard) -> bool:
        is_asked = self.scopes is None or shard.scope in self.scopes
        return is_asked and bool((self.moving(shard) >= 0).any())

    def pnl(self, shard: Shard, columns: range) -> dict[str, Floats]:
        shocks = self.shocks.blocks(shard.portfolio.factor_rows, columns)
        found, names = (
            shard.portfolio.pnl_by_group(shocks, self._group_of(shard)),
            self._numbered[0],
        )
        return {names[group]: pnl[None] for group, pnl in found.items()}

    def _group_of(self, shard: Shard) -> np.ndarray:
        """A caller that names no scope leaves it to the labelling which factors move."""
        numbers = self._numbered[1]
        if self.scopes or shard.scope in self.unmasked:
            return numbers
        return np.where(shard.labelling.moves(shard.scope), numbers, -1)

    @cached_property
    def _numbered(self) -> tuple[list[str], np.ndarray]:
        numbers = (self.groups.rank("dense").cast(pl.Int64) - 1).fill_null(-1).to_numpy()
        return self.groups.drop_nulls().unique().sort().to_list(), numbers
