"""Whom a figure is for: the bank, a desk, a business line, a legal entity or an offsetting group.

An owner is named by its place in the JSON: `bank`, `desks/NAME`, `business_lines/NAME`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.desks import Desk, groups_of, is_group

if TYPE_CHECKING:  # `riskgrid sa` reads this module, and starts without Numba, Dask or xarray
    import xarray as xr

    from riskgrid_kernels.jit import Floats

DESK = "desks/"
TRADES_A_TASK, DESKS_A_TASK, MOST_TASKS = 125_000, 25, 16
Owners = dict[str, list[str]]  # the desks of each


def owners_of(desks: Mapping[str, Desk]) -> Owners:
    return {BANK: list(desks)} | {DESK + name: [name] for name in desks} | groups_of(desks)


def modelled(owners: Owners, in_model: Collection[str], with_pnl: Collection[str]) -> Owners:
    """The desks in each owner's model figures. A desk outside the model has them too, alone."""
    return {
        owner: desks if owner.startswith(DESK) else [desk for desk in desks if desk in in_model]
        for owner, desks in owners.items()
        if not owner.startswith(DESK) or desks[0] in with_pnl
    }


def desks_by_task(desks: Collection[str], trades: int) -> list[list[str]]:
    """For work on the revalued desks of a book of so many trades. There is always one task."""
    from riskgrid.engine.grid import runs_of

    count = max(trades // TRADES_A_TASK, len(desks) // DESKS_A_TASK) + 1
    return runs_of(sorted(desks), min(count, MOST_TASKS)) or [[]]


def summed(pnl: Mapping[str, Floats], desks: Iterable[str], shape: tuple[int, ...]) -> Floats:
    """A desk without vectors has no live trade that they would move."""
    return sum((pnl[desk] for desk in desks if desk in pnl), np.zeros(shape))


def added(priced: Mapping[str, Floats], given: Mapping[str, Floats]) -> dict[str, Floats]:
    """By desk: the P&L of the priced trades, and that from another engine."""
    pnl = dict(priced)
    for desk, own in given.items():
        pnl[desk] = pnl.get(desk, 0.0) + own
    return pnl


def split(results: xr.Dataset) -> xr.Dataset:
    """From the dimension `owner` to `name` by desk, `bank_name`, and `group_name` by group."""
    import xarray as xr

    owners = results["owner"].to_numpy().tolist()
    own = results[[name for name in results.data_vars if "owner" in results[name].dims]]

    def prefixed(some: xr.Dataset, prefix: str) -> xr.Dataset:
        return some.rename({name: f"{prefix}{name}" for name in some.data_vars})

    names = sorted(owner.removeprefix(DESK) for owner in owners if owner.startswith(DESK))
    desks = own.sel(owner=[DESK + name for name in names]).assign_coords(owner=names)
    parts = [desks.rename(owner="desk"), prefixed(own.sel(owner=BANK, drop=True), "bank_")]
    if groups := sorted(filter(is_group, owners)):
        parts.append(prefixed(own.sel(owner=groups).rename(owner="group"), "group_"))
    return xr.merge([*parts, results.drop_dims("owner")], compat="equals", join="exact")
