"""What a worker does with a shard.

A scenario's P&L does not depend on which others are priced with it. So a task that finds its
shard slow hands the remaining scenarios back, to be shared out, and no bit changes.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from riskgrid.engine.netting import Unpriceable
from riskgrid.engine.plan import Planned
from riskgrid.engine.portfolio import LANES
from riskgrid.engine.request import Request, Shard, Shocks
from riskgrid.errors import MOST_ROWS_LISTED, PricingError, Problem, RiskgridError
from riskgrid.store.exchange import Handle
from riskgrid.store.results import ShardResult, write_result
from riskgrid.store.workspace import Workspace
from riskgrid_kernels.jit import Floats

Built = TypeVar("Built")
TRADES = "trades"  # the table with a row a trade, and its `pv`


class Pass(NamedTuple):
    """What all the tasks of one pass over a book have in common."""

    request: Request
    workspace: Workspace
    file: str  # of the trades


class Stretch(NamedTuple):
    scenarios: int  # the set's place in the request
    columns: range


Priced = list[tuple[Stretch, Mapping[str, Floats]]]


class Unfinished(NamedTuple):
    planned: Planned
    begun: Handle[tuple[ShardResult, Priced]]
    left: list[Stretch]
    seconds_to_start: float  # measured, as is the next
    seconds_left: float


def revalue_shards(common: Pass, shards: Sequence[Planned], patience: float) -> list[Unfinished]:
    """Each one's result goes to the store, unless it would take over `patience` seconds."""
    return [rest for own in shards if (rest := _revalue(common, own, patience))]


def revalue_stretches(common: Pass, planned: Planned, stretches: Sequence[Stretch]) -> Priced:
    shard = _opened(common, planned)
    return [(own, _priced(common, planned, shard, own)) for own in stretches]


def finish_shard(common: Pass, rest: Unfinished, parts: Sequence[Priced]) -> None:
    today, priced = rest.begun.get()
    _store(common, rest.planned, today, [*priced, *(own for part in parts for own in part)])


def _revalue(common: Pass, planned: Planned, patience: float) -> Unfinished | None:
    request, shard = common.request, _opened(common, planned)
    with _naming(common, planned, shard):
        shard, today, seconds_to_start = _blaming(
            lambda part: _today(request, shard, part), len(shard.trades)
        )
    left = [
        Stretch(place, range(own.shocks.count))
        for place, own in enumerate(request.scenarios)
        if own.applies_to(shard)
    ]
    priced, spent, rate = Priced(), 0.0, math.inf
    while left:
        count = width_of(left)
        # The first few scenarios are mostly overhead, and overstate a quick shard's rate.
        width = count if rate * count <= patience else int(max(patience - spent, 0) / rate)
        if priced and width < LANES and count > LANES:
            return Unfinished(
                planned,
                common.workspace.exchange.put((today, priced)),
                left,
                seconds_to_start,
                rate * count,
            )
        started = time.perf_counter()
        now, left = divided(left, max(width, LANES))
        priced += ((own, _priced(common, planned, shard, own)) for own in now)
        seconds = time.perf_counter() - started
        spent, rate = spent + seconds, seconds / width_of(now)
    _store(common, planned, today, priced)
    return None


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


def _opened(common: Pass, planned: Planned) -> Shard:
    trades, products = pl.read_parquet(planned.trades.get()), planned.catalogue.products
    return Shard(planned.desk, planned.scope, trades, products, common.request.labelling)


def _today(request: Request, whole: Shard, part: slice) -> tuple[Shard, ShardResult, float]:
    """With the seconds that it took to make the trades ready for scenarios."""
    shard, started = replace(whole, trades=whole.trades[part]), time.perf_counter()
    by_trade = {"pv": shard.portfolio.pv} if request.scenarios else {}
    seconds, pnl, tables = (
        time.perf_counter() - started,
        dict[str, Floats](),
        dict[str, pl.DataFrame](),
    )
    for found in (calculate(shard) for calculate in request.calculators):
        pnl, tables, by_trade = (
            {**pnl, **found.pnl},
            {**tables, **found.tables},
            {**found.by_trade, **by_trade},
        )
    if "pv" not in by_trade:
        by_trade["pv"] = shard.portfolio.pv
    return shard, ShardResult(pnl, tables | {TRADES: pl.DataFrame(by_trade)}), seconds


def _priced(common: Pass, planned: Planned, shard: Shard, stretch: Stretch) -> Mapping[str, Floats]:
    scenarios = common.request.scenarios[stretch.scenarios]
    with _naming(common, planned, shard, scenarios.shocks, stretch.columns.start):
        return scenarios.pnl(shard, stretch.columns)


def _store(common: Pass, planned: Planned, today: ShardResult, priced: Priced) -> None:
    parts: dict[str, list[Floats]] = {}
    for _, vectors in sorted(priced, key=lambda own: (own[0].scenarios, own[0].columns.start)):
        for name, own in vectors.items():
            parts.setdefault(name, []).append(own)
    pnl = today.pnl | {name: np.hstack(own) for name, own in parts.items()}
    write_result(common.workspace.store, planned.key, today._replace(pnl=pnl))


@contextmanager
def _naming(
    common: Pass, planned: Planned, shard: Shard, shocks: Shocks | None = None, first: int = 0
) -> Iterator[None]:
    try:
        yield
    except Unpriceable as error:
        places, reason, scenario = error.args
        when = (
            shocks.name_of(scenario if scenario is None else first + scenario)
            if shocks
            else "today's market"
        )
        rows, ids = planned.rows.get(), shard.trades["trade_id"]
        raise PricingError(
            Problem(
                common.file,
                f"trade {ids[own]} cannot be priced in {when}: {reason}",
                int(rows[own]),
                "trade_id",
            )
            for own in sorted(places.tolist(), key=rows.__getitem__)[:MOST_ROWS_LISTED]
        ) from None


def _blaming(build: Callable[[slice], Built], count: int) -> Built:
    """If a product's code raises, halve the trades until one is to blame."""
    try:
        return build(slice(0, count))
    except (Unpriceable, RiskgridError, MemoryError):  # the last two are no trade's fault
        raise
    except Exception as error:
        first, stop, reason = 0, count, repr(error)
    while stop - first > 1:
        middle = (first + stop) // 2
        try:
            build(slice(first, middle))
            first = middle
        except Exception:
            stop = middle
    raise Unpriceable(np.array([first]), reason, None)
