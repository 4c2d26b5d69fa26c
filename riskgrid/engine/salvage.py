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
from riskgrid.engine.plugin_files import has_fresh_result
from riskgrid.engine.task import TRADES, Pass, Unpriced, opened, revalue_trades
from riskgrid.errors import ClusterError, Failure, PricingError, Problem
from riskgrid.store.results import ShardResult, write_result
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

    if has_fresh_result(common.workspace.store, planned.key, planned.catalogue):
        return Salvaged([], 1, "")  # it shared its task with the culprit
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
    types = pl.read_parquet(planned.trades.get(), columns=["type"])["type"]
    is_plugins = types.is_in(list(planned.catalogue.plugins)).to_numpy()
    pending, parts, reasons = [np.arange(len(types))], [], dict[int, str | Ended]()
    first_reason = ""
    while pending:
        outcome = attempt(places := pending.pop())
        if isinstance(outcome, ShardResult):
            parts.append((places, outcome))
            continue
        first_reason = first_reason or outcome.reason.strip()
        if len(places) == 1:
            if isinstance(outcome, Ended) and not is_plugins[places[0]]:
                raise ClusterError(
                    f"one {types[int(places[0])]} of the desk {planned.desk} {outcome.reason};"
                    " give the workers more time or memory"
                )
            reasons[int(places[0])] = outcome if isinstance(outcome, Ended) else outcome.reason
            continue
        named = places[outcome.places if isinstance(outcome, Refusal) else NO_TRADE]
        # A plug-in may let one trade spoil its neighbours' values, so each of its is tried alone.
        reasons |= dict.fromkeys(named[~is_plugins[named]].tolist(), outcome.reason)
        rest = [*np.array_split(np.setdiff1d(places, named), 2), *named[is_plugins[named], None]]
        pending += [part for part in reversed(rest) if len(part)]
    if not reasons:
        result = _added(sorted(parts, key=lambda part: part[0][0]))
        if not all(np.isfinite(vectors).all() for vectors in result.pnl.values()):
            message = (
                f"the P&L of the desk {planned.desk} has no finite sum, though each trade's is"
            )
            raise PricingError([Problem(common.file, message)])
        write_result(common.workspace.store, planned.key, result)
    return Salvaged(_failures(common, planned, reasons), len(parts), first_reason)


def _added(parts: Sequence[tuple[np.ndarray, ShardResult]]) -> ShardResult:
    """Add up parts that leave no trade out. Each comes with its trades' places in the shard."""
    if len(parts) == 1:
        return parts[0][1]
    pnl, tables = dict[str, Floats](), dict[str, list[pl.DataFrame]]()
    for places, result in parts:
        for name, vectors in result.pnl.items():
            pnl[name] = pnl.get(name, 0.0) + vectors
        for name, table in result.tables.items():
            if "trade" in table:
                in_shard = pl.Series("trade", places[table["trade"]], table.schema["trade"])
                table = table.with_columns(in_shard)
            tables.setdefault(name, []).append(table)
    whole = {name: pl.concat(of_parts) for name, of_parts in tables.items()}
    in_order = np.argsort(np.concatenate([places for places, _ in parts]))
    return ShardResult(pnl, whole | {TRADES: whole[TRADES][in_order]})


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
