"""Which scenario holds which local shift.

A kernel takes one set of scenarios for all its positions. So one scenario shifts many curves at
once, chosen so that no position reads two of them; whatever a position then gains or loses is
due to its own curve. Thousands of issuers need no more scenarios than one.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from riskgrid.approaches.standardised.bumps import Family
from riskgrid.engine.batches import Batch
from riskgrid.engine.netting import Netted
from riskgrid.engine.portfolio import LANES
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats


class Readers(NamedTuple):
    """A batch's positions, in classes that read the same curves and are in the same currency."""

    of_position: np.ndarray
    curves: list[list[str]]
    currency: list[str]
    is_cross: np.ndarray  # reads an exchange rate, and not that of the reporting currency


class Priced(NamedTuple):
    """A batch in today's market."""

    batch: Batch
    today: Floats  # by position: a unit's value in its own currency
    rates: Floats  # and that currency's price
    readers: Readers

    @property
    def netted(self) -> Netted:
        return self.batch.netted

    @property
    def members(self) -> np.ndarray:
        return self.batch.members


class Placement(NamedTuple):
    """Where a family's shifts are among the scenarios, for each (class of readers, group)."""

    family: Family
    reader: np.ndarray
    group: np.ndarray
    columns: np.ndarray  # (pair, shift)


def shifted_levels(
    market: Market,
    families: Sequence[Family],
    batch: Batch,
    readers: Readers,
    purposes: tuple[str, ...],
) -> tuple[Floats, list[Placement]]:
    """Levels (factor, scenario), with today's first."""
    placements, changes, used = [], [], 1
    any_name = {name for curves in readers.curves for name in curves} | {*readers.currency}
    for family in families:
        if family.purpose not in purposes or family.groups_of.keys().isdisjoint(any_name):
            continue
        touched = [
            sorted({group for name in (*curves, code) for group in family.groups_of.get(name, ())})
            for curves, code in zip(readers.curves, readers.currency, strict=True)
        ]
        colours = _colours(touched, len(family.keys) // family.width)
        columns = used + colours[:, None] * family.width + np.arange(family.width)
        reader, group = np.array([(i, group) for i, some in enumerate(touched) for group in some]).T
        placements.append(Placement(family, reader, group, columns[group]))
        entries = np.flatnonzero((colours[family.group] >= 0) & np.isin(family.rows, batch.rows))
        rows = np.searchsorted(batch.rows, family.rows[entries])
        changes.append((rows[:, None], columns[family.group[entries]], family.shifts[entries]))
        used += (colours.max() + 1) * family.width

    levels = np.repeat(market.levels[batch.rows, None], -(-used // LANES) * LANES, axis=1)
    for rows, columns, shifts in changes:
        levels[rows, columns] += shifts
    return levels, placements


def _colours(touched: list[list[int]], size: int) -> np.ndarray:
    """Number the groups so that two read by one position differ; -1 where none reads it."""
    beside = defaultdict(set)
    for some in touched:
        for group in some:
            beside[group].update(some)
    colours: dict[int, int] = {}
    for group, others in beside.items():
        taken = {colours.get(other) for other in others}
        colours[group] = next(colour for colour in count() if colour not in taken)
    numbered = np.full(size, -1)
    numbered[list(colours)] = list(colours.values())
    return numbered
