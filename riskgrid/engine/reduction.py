"""Shards add up to desks, in the plan's order, so that no bit depends on who finished first."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from riskgrid.columns import ROW
from riskgrid.engine.plan import Planned
from riskgrid.engine.task import TRADES
from riskgrid.store.exchange import Fetched, Handle
from riskgrid.store.results import read_result
from riskgrid.store.workspace import Workspace
from riskgrid_kernels.jit import Floats

Value = TypeVar("Value")


@dataclass(frozen=True)
class Revalued:
    """By name, and then by desk. A desk's part is read from the store when it is asked for; one
    that is absent has no live trade that bears on it."""

    desk_pv: dict[str, float]
    pnl: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)  # (subset, scenario)
    tables: Mapping[str, Mapping[str, pl.DataFrame]] = field(default_factory=dict)

    def in_memory(self) -> "Revalued":
        """To outlive its workspace."""
        pnl = {name: dict(own) for name, own in self.pnl.items()}
        return Revalued(self.desk_pv, pnl, {name: dict(own) for name, own in self.tables.items()})

    def table(
        self, name: str, schema: pl.Schema, desks: Iterable[str] | None = None
    ) -> pl.DataFrame:
        """Of these desks or all, with `desk`."""
        held = self.tables.get(name, {})
        chosen = held if desks is None else [desk for desk in desks if desk in held]
        parts = (held[desk].with_columns(desk=pl.lit(desk)) for desk in chosen)
        return pl.concat([schema.to_frame().with_columns(desk=pl.lit("")), *parts])

    def by_trade(self, rows: np.ndarray, column: str) -> Floats:
        """For these rows of the file, which must rise; zero for a matured trade."""
        values = np.zeros(len(rows))
        for own in self.tables.get(TRADES, {}).values():
            values[np.searchsorted(rows, own[ROW].to_numpy())] = own[column].to_numpy()
        return values


class DeskSum(NamedTuple):
    desk: str
    pv: float
    pnl: Fetched[str, Floats]
    tables: Fetched[str, pl.DataFrame]


def add_up(shards: Sequence[Planned], workspace: Workspace) -> list[DeskSum]:
    """Each desk's shards lie together."""
    return [_of_desk(desk, own, workspace) for desk, own in groupby(shards, lambda own: own.desk)]


def gather(desks: Iterable[str], sums: Sequence[Sequence[DeskSum]]) -> Revalued:
    every = [own for some in sums for own in some]
    return Revalued(
        dict.fromkeys(desks, 0.0) | {own.desk: own.pv for own in every},
        _by_name({own.desk: own.pnl for own in every}),
        _by_name({own.desk: own.tables for own in every}),
    )


def _of_desk(desk: str, shards: Iterable[Planned], workspace: Workspace) -> DeskSum:
    pv, pnl, tables = 0.0, dict[str, Floats](), dict[str, list[pl.DataFrame]]()
    for shard in shards:
        result, rows = read_result(workspace.store, shard.key), shard.rows.get()
        pv += float(result.tables[TRADES]["pv"].to_numpy().sum())
        for name, vectors in result.pnl.items():
            pnl[name] = pnl.get(name, 0.0) + vectors
        for name, table in result.tables.items():
            if name == TRADES or "trade" in table:
                own = rows if name == TRADES else rows[table["trade"]]
                table = table.drop("trade", strict=False).with_columns(pl.Series(ROW, own))
            tables.setdefault(name, []).append(table)
    stacked = {name: pl.concat(own) for name, own in tables.items()}
    return DeskSum(desk, pv, workspace.exchange.put_each(pnl), workspace.exchange.put_each(stacked))


def _by_name(by_desk: Mapping[str, Fetched[str, Value]]) -> dict[str, Fetched[str, Value]]:
    handles: dict[str, dict[str, Handle[Value]]] = {}
    for desk, own in by_desk.items():
        for name, handle in own.handles.items():
            handles.setdefault(name, {})[desk] = handle
    return {name: Fetched(own) for name, own in handles.items()}
