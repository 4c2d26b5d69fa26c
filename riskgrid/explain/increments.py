"""A book's vectors and sensitivities, with those of some trades added or taken away."""

from collections.abc import Collection, Mapping
from typing import TypeVar

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.sensitivities import SENSITIVITIES
from riskgrid.engine.reduction import Revalued
from riskgrid.grouping import net
from riskgrid_kernels.jit import Floats

# What is left of a risk that has been taken away is rounding, and would pass for a position.
RESIDUE = 1e-12
AMOUNT = pl.col("amount")
Value = TypeVar("Value")


def combined(base: Revalued, change: Revalued, sign: float) -> Revalued:
    desk_pv, pnl = dict(base.desk_pv), {name: dict(own) for name, own in base.pnl.items()}
    for desk, value in change.desk_pv.items():
        desk_pv[desk] = desk_pv.get(desk, 0.0) + sign * value
    for name, by_desk in change.pnl.items():
        own = pnl.setdefault(name, {})
        for desk, vectors in by_desk.items():
            own[desk] = _sum(own[desk], sign * vectors) if desk in own else sign * vectors
    rows = dict(base.tables.get(SENSITIVITIES, {}))
    for desk, more in change.tables.get(SENSITIVITIES, {}).items():
        rows[desk] = _netted(rows.get(desk, more.clear()), more.with_columns(AMOUNT * sign))
    return Revalued(desk_pv, pnl, {SENSITIVITIES: rows})


def of_desks(revalued: Revalued, desks: Collection[str]) -> Revalued:
    """Without what rounding has left of any other."""

    def unchanged(named: Mapping[str, Mapping[str, Value]]) -> dict[str, dict[str, Value]]:
        return {
            name: {desk: own[desk] for desk in own if desk in desks} for name, own in named.items()
        }

    return Revalued(revalued.desk_pv, unchanged(revalued.pnl), unchanged(revalued.tables))


def _sum(first: Floats, second: Floats) -> Floats:
    total = first + second
    is_left = np.abs(total).max(axis=1) > RESIDUE * np.abs(first).max(axis=1)
    return total * is_left[:, None]


def _netted(base: pl.DataFrame, change: pl.DataFrame) -> pl.DataFrame:
    is_touched = pl.col("group").is_in(change["group"].unique().implode())
    rows = pl.concat([base.filter(is_touched), change.select(base.columns)])
    rows = net(rows.with_columns(size=AMOUNT.abs()), base.drop("amount").columns, "amount", "size")
    left = rows.filter(AMOUNT.abs() > RESIDUE * pl.col("size"))
    return pl.concat([base.filter(~is_touched), left.select(base.columns)])
