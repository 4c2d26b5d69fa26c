"""Default losses of positions on several names, which do not add up name by name.

A holding is a desk's positions on one basket of prices. Its state is the share by which each price
has fallen. Its loss is known in cells: one for each name's default alone, and one for each node of
a grid of states. A year's defaults are taken in order, and each adds the change in the loss of the
positions that are still live.
"""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.defaults import Obligors, draw_defaults, new_draws
from riskgrid_kernels.jit import Floats, Integers, inline, kernel
from riskgrid_kernels.special import normal_cdf

ON_A_NODE = 1e-9  # of the distance between two nodes; less is the rounding of a sum of weights
NOT_YET = -1.0  # the day of a default that has not happened


class Holdings(NamedTuple):
    first_axis: Integers  # one more than there are holdings; an axis is one price's fall
    first_node: Integers  # one more than there are axes
    nodes: Floats
    first_cell: Integers  # of its grid, whose last axis runs fastest
    # Such a holding is what the falls change in the loss on an issuer's default.
    needs_issuer: np.ndarray
    lgd_probit: Floats  # of that issuer's debt


class Members(NamedTuple):
    """An entry for each obligor of each holding, in order of obligor."""

    first: Integers  # one more than there are obligors
    holding: Integers
    desk: Integers
    cell: Integers  # for its default alone
    is_issuer: np.ndarray
    falls: Floats  # (member, axis)


class Cells(NamedTuple):
    """Each has entries in order of `end_day`. One loses `fixed`, plus `notional` times the
    issuer's LGD above `floor`."""

    first: Integers  # one more than there are cells
    start_day: Floats
    end_day: Floats
    fixed: Floats
    later_fixed: Floats  # with that of the cell's later entries
    notional: Floats
    floor: Floats


class Defaults(NamedTuple):
    """In order of year, and then of day."""

    year: Integers
    obligor: Integers
    day: Floats
    systematic: Floats


class States(NamedTuple):
    """By holding."""

    year: Integers  # that the rest is for
    defaults: Integers
    first_cell: Integers  # of the name that defaulted first
    falls: Floats  # (holding, axis)
    issuer_day: Floats
    lgd: Floats


@kernel
def list_defaults(
    factors: Floats, first_year: int, obligors: Obligors, chosen: Integers
) -> tuple[Floats, int]:
    """Return rows of year, obligor, standing and systematic part, and how many are filled."""
    draws, filled = new_draws(factors, first_year), 0
    listed = np.empty((factors.shape[1], 4))
    for i in chosen:
        count = draw_defaults(factors, obligors, i, draws)
        if filled + count > len(listed):
            listed = np.concatenate((listed, listed))
        for k in range(count):
            listed[filled, 0], listed[filled, 1] = draws.years[k], i
            listed[filled, 2], listed[filled, 3] = draws.standing[k], draws.systematic[k]
            filled += 1
    return listed, filled


@kernel
def add_joint_losses(
    defaults: Defaults,
    lgd_slopes: Floats,
    holdings: Holdings,
    members: Members,
    cells: Cells,
    losses: Floats,
) -> None:
    """`lgd_slopes` is by obligor, and `losses` is (year, desk)."""
    count, axes = len(holdings.first_cell), members.falls.shape[1]
    states = States(
        np.full(count, -1),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros((count, axes)),
        np.zeros(count),
        np.zeros(count),
    )
    strides, shares = np.zeros(axes, np.int32), np.zeros(axes)
    for k in range(len(defaults.year)):
        year, obligor, day = defaults.year[k], defaults.obligor[k], defaults.day[k]
        for m in range(members.first[obligor], members.first[obligor + 1]):
            h = members.holding[m]
            if states.year[h] != year:
                states.year[h], states.defaults[h], states.issuer_day[h] = year, 0, NOT_YET
                states.first_cell[h] = members.cell[m]
                for axis in range(axes):
                    states.falls[h, axis] = 0.0
            before = _loss(holdings, cells, states, h, day, strides, shares)
            states.defaults[h] += 1
            for axis in range(axes):
                states.falls[h, axis] += members.falls[m, axis]
            if members.is_issuer[m]:
                probit = holdings.lgd_probit[h] - lgd_slopes[obligor] * defaults.systematic[k]
                states.issuer_day[h], states.lgd[h] = day, normal_cdf(probit)
            after = _loss(holdings, cells, states, h, day, strides, shares)
            losses[year, members.desk[m]] += after - before


@inline
def _loss(
    holdings: Holdings,
    cells: Cells,
    states: States,
    h: int,
    day: float,
    strides: Integers,
    shares: Floats,
) -> float:
    """Return the loss, in its present state, of a holding's positions that end after `day`."""
    if states.defaults[h] == 0 or (holdings.needs_issuer[h] and states.issuer_day[h] == NOT_YET):
        return 0.0
    lowest, between = states.first_cell[h], 0
    if states.defaults[h] > 1:
        lowest, between = _locate(holdings, states.falls, h, strides, shares)
    total = 0.0
    for corner in range(1 << between):
        cell, weight = lowest, 1.0
        for j in range(between):
            is_above = (corner >> j) & 1
            cell += is_above * strides[j]
            weight *= shares[j] if is_above else 1.0 - shares[j]
        total += weight * _in_cell(cells, cell, day, states.issuer_day[h], states.lgd[h])
    return total


@inline
def _locate(
    holdings: Holdings, falls: Floats, h: int, strides: Integers, shares: Floats
) -> tuple[int, int]:
    """Return the cell at or below a state, and on how many axes it lies between two nodes. For
    each of those, note the step to the next cell, and that cell's weight."""
    cell, stride, between, nodes = holdings.first_cell[h], 1, 0, holdings.nodes
    for axis in range(holdings.first_axis[h + 1] - 1, holdings.first_axis[h] - 1, -1):
        first, stop = holdings.first_node[axis], holdings.first_node[axis + 1]
        fall = falls[h, axis - holdings.first_axis[h]]
        below = _first_above(nodes, first + 1, stop - 1, fall) - 1
        share = (fall - nodes[below]) / (nodes[below + 1] - nodes[below])
        cell += (below - first + (share > 1.0 - ON_A_NODE)) * stride
        if ON_A_NODE < share <= 1.0 - ON_A_NODE:
            strides[between], shares[between] = stride, share
            between += 1
        stride *= stop - first
    return cell, between


@inline
def _in_cell(cells: Cells, cell: int, day: float, issuer_day: float, lgd: float) -> float:
    stop = cells.first[cell + 1]
    live = _first_above(cells.end_day, cells.first[cell], stop, day)
    if issuer_day == NOT_YET:
        return cells.later_fixed[live] if live < stop else 0.0
    total = 0.0
    for e in range(live, stop):
        if cells.start_day[e] <= issuer_day:
            total += cells.fixed[e] + cells.notional[e] * max(lgd - cells.floor[e], 0.0)
    return total


@inline
def _first_above(rising: Floats, first: int, stop: int, value: float) -> int:
    """Return the first place from `first` that holds more than `value`, or else `stop`."""
    while first < stop:
        middle = (first + stop) // 2
        if rising[middle] > value:
            stop = middle
        else:
            first = middle + 1
    return first
