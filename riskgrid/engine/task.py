"""What a worker does with a shard.

A scenario's P&L does not depend on which others are priced with it. So a task that finds its
shard slow hands the remaining scenarios back, to be shared out, and no bit changes.
"""

import errno
import math
import re
import time
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.engine.netting import NO_TRADE, Unpriceable
from riskgrid.engine.plan import Planned
from riskgrid.engine.plugin_files import files_table, with_files
from riskgrid.engine.portfolio import LANES
from riskgrid.engine.request import Request, Shard, Shocks
from riskgrid.engine.sharing import shared_pnl
from riskgrid.errors import ClusterError, RiskgridError
from riskgrid.store.exchange import Handle
from riskgrid.store.results import ShardResult, write_result
from riskgrid.store.workspace import Workspace
from riskgrid_kernels.jit import Floats

TRADES = "trades"  # the table with a row a trade, and its `pv`
MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.ESTALE, errno.EMFILE, errno.ENFILE)
FULL_DISK = re.compile("disk is full|No space left on device")  # as libraries without errno say it


class Pass(NamedTuple):
    """What all the tasks of one pass over a book have in common."""

    request: Request
    workspace: Workspace
    file: str  # of the trades


class Stretch(NamedTuple):
    scenarios: int  # the set's place in the request
    columns: range


Priced = list[tuple[Stretch, Mapping[str, Floats]]]


class Part(NamedTuple):
    """Some of a shard's scenarios, priced by one task."""

    priced: Priced
    plugin_files: pl.DataFrame


class Unfinished(NamedTuple):
    planned: Planned
    begun: Handle[tuple[ShardResult, Priced]]
    left: list[Stretch]
    seconds_to_start: float  # measured, as is the next
    seconds_left: float


class Unpriced(Exception):
    """Arguments: the places of the trades to blame, if any are known; and when and why."""


def revalue_shards(
    common: Pass, shards: Sequence[Planned], patience: float
) -> list[Unfinished | Planned]:
    """Each one's result goes to the store. It is handed back unfinished if it would take over
    `patience` seconds, and as it came if some trade fails."""
    left: list[Unfinished | Planned | None] = []
    for planned in shards:
        try:
            left.append(_revalue(common, planned, patience))
        except Unpriced:
            left.append(planned)
    return [own for own in left if own]


def revalue_stretches(common: Pass, planned: Planned, stretches: Sequence[Stretch]) -> Part | None:
    """None if some trade fails."""
    shard = opened(common, planned)
    with suppress(Unpriced):
        priced = [(stretch, _priced(common.request, shard, stretch)) for stretch in stretches]
        return Part(priced, files_table(planned.catalogue))
    return None


def finish_shard(common: Pass, rest: Unfinished, parts: Sequence[Part | None]) -> list[Planned]:
    """As `revalue_shards`."""
    finished = [part for part in parts if part]
    if len(finished) < len(parts):
        return [rest.planned]
    today, priced = rest.begun.get()
    result = _joined(today, [*priced, *(stretch for part in finished for stretch in part.priced)])
    result = with_files(result, rest.planned.catalogue, [part.plugin_files for part in finished])
    write_result(common.workspace.store, rest.planned.key, result)
    return []


def revalue_trades(common: Pass, planned: Planned, places: np.ndarray) -> ShardResult:
    """Some of a shard's trades, as if they were the whole of it."""
    request, whole = common.request, opened(common, planned)
    shard = replace(whole, trades=whole.trades[places])
    today, _ = _today(request, shard)
    priced = [(stretch, _priced(request, shard, stretch)) for stretch in _due(request, shard)]
    return with_files(_joined(today, priced), planned.catalogue)


def todays_values(common: Pass, planned: Planned) -> Floats:
    """Return the value of each of a shard's trades. Raise Unpriced if one has none."""
    with _explaining_failure():
        return opened(common, planned).portfolio.pv


def _revalue(common: Pass, planned: Planned, patience: float) -> Unfinished | None:
    request, shard = common.request, opened(common, planned)
    today, seconds_to_start = _today(request, shard)
    shared = shared_pnl(common.workspace.store, request, planned, shard)
    today = today._replace(pnl={**today.pnl, **ChainMap(*map(dict, shared.values()))})
    left = [own for own in _due(request, shard) if own.scenarios not in shared]
    priced, spent, rate = Priced(), 0.0, math.inf
    while left:
        count = width_of(left)
        # The first few scenarios are mostly overhead, and overstate a quick shard's rate.
        width = count if rate * count <= patience else int(max(patience - spent, 0) / rate)
        if priced and width < LANES and count > LANES:
            begun = common.workspace.exchange.put((with_files(today, planned.catalogue), priced))
            return Unfinished(planned, begun, left, seconds_to_start, rate * count)
        started = time.perf_counter()
        now, left = divided(left, max(width, LANES))
        priced += ((own, _priced(request, shard, own)) for own in now)
        seconds = time.perf_counter() - started
        spent, rate = spent + seconds, seconds / width_of(now)
    result = with_files(_joined(today, priced), planned.catalogue)
    write_result(common.workspace.store, planned.key, result)
    return None


def _due(request: Request, shard: Shard) -> list[Stretch]:
    return [
        Stretch(place, range(own.shocks.count))
        for place, own in enumerate(request.scenarios)
        if own.applies_to(shard)
    ]


def width_of(stretches: Sequence[Stretch]) -> int:
    return sum(len(own.columns) for own in stretches)


def divided(stretches: Sequence[Stretch], count: int) -> tuple[list[Stretch], list[Stretch]]:
    """About the first `count` scenarios, in whole vectors; and the rest."""
    first, rest = [], []
    for place, columns in stretches:
        taken = len(columns) if len(columns) <= count else max(count, 0) // LANES * LANES
        first += [Stretch(place, columns[:taken])] * bool(taken)
        rest += [Stretch(place, columns[taken:])] * (taken < len(columns))
        count = count - taken if taken == len(columns) else 0
    return first, rest


def opened(common: Pass, planned: Planned) -> Shard:
    trades, products = pl.read_parquet(planned.trades.get()), planned.catalogue.products
    return Shard(planned.desk, planned.scope, trades, products, common.request.labelling)


def _today(request: Request, shard: Shard) -> tuple[ShardResult, float]:
    """With the seconds that it took to make the trades ready for scenarios."""
    pnl, tables, started = dict[str, Floats](), dict[str, pl.DataFrame](), time.perf_counter()
    with _explaining_failure():
        by_trade = {"pv": shard.portfolio.pv} if request.scenarios else {}
        seconds = time.perf_counter() - started
        for found in (calculate(shard) for calculate in request.calculators):
            pnl |= found.pnl
            tables |= found.tables
            by_trade = {**found.by_trade, **by_trade}
        if "pv" not in by_trade:
            by_trade["pv"] = shard.portfolio.pv
    return ShardResult(pnl, tables | {TRADES: pl.DataFrame(by_trade)}), seconds


def _priced(request: Request, shard: Shard, stretch: Stretch) -> Mapping[str, Floats]:
    scenarios = request.scenarios[stretch.scenarios]
    with _explaining_failure(scenarios.shocks, stretch.columns.start):
        return scenarios.pnl(shard, stretch.columns)


def _joined(today: ShardResult, priced: Priced) -> ShardResult:
    parts: dict[str, list[Floats]] = {}
    for _, vectors in sorted(priced, key=lambda own: (own[0].scenarios, own[0].columns.start)):
        for name, own in vectors.items():
            parts.setdefault(name, []).append(own)
    return today._replace(pnl=today.pnl | {name: np.hstack(own) for name, own in parts.items()})


@contextmanager
def _explaining_failure(shocks: Shocks | None = None, first: int = 0) -> Iterator[None]:
    try:
        yield
    except RiskgridError:  # no trade's fault
        raise
    except (Exception, SystemExit) as error:  # whatever a product's own code raises
        _raise_if_the_machines(error)
        is_known = isinstance(error, Unpriceable)
        places, reason, scenario = error.args if is_known else (NO_TRADE, repr(error), None)
        place = None if scenario is None else first + scenario
        when = shocks.name_of(place) if shocks else "today's market"
        raise Unpriced(places, f" in {when}: {reason}") from None


def _raise_if_the_machines(error: BaseException | None) -> None:
    """Blame no trade for a full disk or the like, whichever pricer met it."""
    while error:
        is_a_fault = isinstance(error, OSError) and error.errno in MACHINE_FAULTS
        if is_a_fault or (not isinstance(error, Unpriceable) and FULL_DISK.search(str(error))):
            raise ClusterError(f"a worker's machine has failed while pricing: {error}") from None
        error = error.__cause__ or error.__context__
