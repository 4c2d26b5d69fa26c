"""A shard that has failed: halve it until each part has a result, or is one trade without.

That finds every trade to blame. If none is, the shard was too much at once, and its parts add up.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.engine.netting import NO_TRADE
from riskgrid.engine.plan import Planned
from riskgrid.engine.task import Pass, Unpriced, opened, revalue_trades
from riskgrid.errors import ClusterError, Failure, Problem
from riskgrid.store.results import ShardResult, has_result, write_result
from riskgrid_cluster import Ended
from riskgrid_kernels.jit import Floats


class Salvaged(NamedTuple):
    failures: list[Failure]
    parts: int  # that have a result
    reason: str  # for the first halving


class Refusal(NamedTuple):
    places: np.ndarray  # among the trades that were tried; none if the culprit is not known
    reason: str  # the end of a sentence that begins "trade X cannot be priced"


Attempt = Callable[[np.ndarray], ShardResult | Refusal | Ended]


def salvage(common: Pass, planned: Planned) -> Salvaged:
    return _halved(common, planned, partial(_attempt, common, planned))


def salvage_apart(common: Pass, planned: Planned, timeout: float) -> Salvaged:
    """For one that has cost workers their lives. Each try has a process of its own."""
    from riskgrid_cluster.apart import apart

    if has_result(common.workspace.store, planned.key):  # it shared its task with the culprit
        return Salvaged([], 1, "")
    with apart(__name__, timeout) as call:
        if ended := call(partial(_open_only, common, planned)):
            raise ClusterError(f"merely opening a shard of the desk {planned.desk} {ended.reason}")
        return _halved(common, planned, lambda own: call(partial(_attempt, common, planned, own)))


def _open_only(common: Pass, planned: Planned) -> None:
    opened(common, planned)


def _attempt(common: Pass, planned: Planned, places: np.ndarray) -> ShardResult | Refusal:
    try:
        return revalue_trades(common, planned, places)
    except Unpriced as error:
        return Refusal(*error.args)


def _halved(common: Pass, planned: Planned, attempt: Attempt) -> Salvaged:
    every, first_reason = np.arange(len(planned.rows.get())), ""
    pending, parts, reasons = [every], [], dict[int, str | Ended]()
    while pending:
        outcome = attempt(places := pending.pop())
        if isinstance(outcome, ShardResult):
            parts.append((places, outcome))
            continue
        known = outcome.places if isinstance(outcome, Refusal) else NO_TRADE
        blamed = places if len(places) == 1 else places[known]
        reason = outcome.reason if isinstance(outcome, Refusal) else outcome
        reasons |= dict.fromkeys(blamed.tolist(), reason)
        first_reason = first_reason or outcome.reason.strip()
        pending += [
            own for own in np.array_split(np.setdiff1d(places, blamed), 2)[::-1] if len(own)
        ]
    if not reasons:
        result = _added(parts)
        if all(np.isfinite(own).all() for own in result.pnl.values()) or len(parts) == 1:
            write_result(common.workspace.store, planned.key, result)
        else:
            reasons = dict.fromkeys(every.tolist(), ": the P&L of its shard has no finite sum")
    return Salvaged(_failures(common, planned, reasons), len(parts), first_reason)


def _added(parts: Sequence[tuple[np.ndarray, ShardResult]]) -> ShardResult:
    """The parts are in the shard's order, and leave no trade out."""
    if len(parts) == 1:
        return parts[0][1]
    pnl, tables = dict[str, Floats](), dict[str, list[pl.DataFrame]]()
    for places, result in parts:
        for name, vectors in result.pnl.items():
            pnl[name] = pnl.get(name, 0.0) + vectors
        for name, table in result.tables.items():
            if "trade" in table:
                table = table.with_columns(pl.col("trade") + int(places[0]))
            tables.setdefault(name, []).append(table)
    return ShardResult(pnl, {name: pl.concat(own) for name, own in tables.items()})


def _failures(common: Pass, planned: Planned, reasons: dict[int, str | Ended]) -> list[Failure]:
    trades = pl.read_parquet(planned.trades.get(), columns=["trade_id", "type"])
    rows, as_of, found = planned.rows.get(), common.request.labelling.market.as_of, []
    for place, reason in reasons.items():
        id, type = trades["trade_id"][place], trades["type"][place]
        source = planned.catalogue.plugins.get(type)
        plugin = source and f"{source.module}:{source.attribute}"
        if isinstance(reason, Ended):
            pricer = f"the plug-in {plugin}" if plugin else f"the pricer of {type}"
            reason = f": {pricer} {reason.reason}"
        elif plugin:
            reason += f" (the plug-in {plugin})"
        message = f"trade {id} cannot be priced{reason}"
        problem = Problem(common.file, message, int(rows[place]), "trade_id")
        found.append(Failure(as_of, id, planned.desk, type, plugin, problem))
    return found
