"""What a worker does. A task carries only paths and settings: its data is in the store."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from riskgrid.errors import ClusterError, StoreError, TradesFailed
from riskgrid.instruments.plugins import Plugin, load_plugin
from riskgrid.instruments.product import ENDS, Product
from riskgrid.instruments.registry import PRODUCTS
from riskgrid.market.horizons import desk_horizons, maturity_caps
from riskgrid.market.market import Market
from riskgrid.revaluation.netting import Unpriceable, net_positions
from riskgrid.revaluation.portfolio import Portfolio
from riskgrid.revaluation.sensitivities import Sensitivities
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.scenarios.monte_carlo import simulated_shocks
from riskgrid.scenarios.subsets import Subset, factor_labels
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import (
    ShardResult,
    read_arrays,
    read_bytes,
    read_market,
    read_table,
    write_result,
)
from riskgrid.store.shocks import read_shocks
from riskgrid_kernels.jit import Floats

Built = TypeVar("Built")


@dataclass(frozen=True)
class Request:
    """What is wanted of every shard, beside today's values."""

    cubes: dict[str, list[Subset]] = field(default_factory=dict)  # P&L under stored scenarios
    models: dict[str, list[Subset]] = field(default_factory=dict)  # and under simulated ones,
    draws: int = 0  # from this many tables of random numbers
    stress: bool = False  # P&L of each non-modellable bucket under the cube `stress`
    shifts: bool = False  # sensitivities, under the workspace's `targets` and `rules`


@dataclass(frozen=True)
class Task:
    workspace: Workspace
    key: str
    plugins: dict[str, tuple[Plugin, str]]  # by type, each with the hash of the client's copy
    request: Request
    horizons: tuple[int, ...]
    overrides: dict[str, int]  # the desk's own liquidity horizons


class Today(NamedTuple):
    pv: Floats
    portfolio: Portfolio | None  # ready for scenarios, unless only sensitivities are wanted
    sensitivities: pl.DataFrame | None


def revalue_shard(task: Task) -> None:
    trades, products = read_table(task.workspace, task.key), _products(task)
    with _naming(task, "in today's market"):
        today = _blaming(lambda part: _today(task, trades[part], products), len(trades))
    pnl = dict(_vectors(task, today.portfolio)) if today.portfolio else {}
    write_result(task.workspace.store, task.key, ShardResult(today.pv, pnl, today.sensitivities))


def _today(task: Task, trades: pl.DataFrame, products: dict[str, Product]) -> Today:
    market: Market = _market(task.workspace)
    request, caps = (
        task.request,
        maturity_caps(market.today, trades[ENDS].to_numpy(), task.horizons),
    )
    netted, rows = list(net_positions(trades, caps, products, market)), None
    if request.shifts:
        pv, rows = _sensitivities(task.workspace).of(trades, netted, products)
        if request == Request(shifts=True):
            return Today(pv, None, rows)
    labels = factor_labels(
        market.factors, desk_horizons(market.factors, task.overrides), task.horizons
    )
    portfolio = Portfolio(netted, len(trades), labels, market)
    return Today(portfolio.pv, portfolio, rows)


def _vectors(task: Task, portfolio: Portfolio) -> Iterator[tuple[str, Floats]]:
    workspace, rows, factors = (
        task.workspace,
        portfolio.factor_rows,
        _market(task.workspace).factors,
    )

    for cube, subsets in task.request.cubes.items():
        with _naming(task, f"in the {cube} scenarios", cube):
            yield cube, portfolio.pnl(read_shocks(workspace.folder / "run", cube, rows), subsets)

    # One table of paths at a time, so that memory does not grow with paths times factors.
    relative = factors["relative"].to_numpy()[rows]
    for model, subsets in task.request.models.items():
        loadings = read_arrays(workspace, model)["loadings"][rows]
        drawn = (read_arrays(workspace, f"draws-{i}")["draws"] for i in range(task.request.draws))
        with _naming(task, "in a Monte Carlo scenario"):
            yield (
                model,
                np.hstack(
                    [portfolio.pnl(simulated_shocks(loadings, relative, x), subsets) for x in drawn]
                ),
            )

    if task.request.stress and factors["stress_bucket"][rows].count():
        buckets = factors["stress_bucket"]
        with _naming(task, "in the stress scenarios", "stress"):
            groups = buckets.rank("dense").cast(pl.Int64).fill_null(-1).to_numpy()
            by_group = portfolio.pnl_by_group(
                read_shocks(workspace.folder / "run", "stress", rows), groups
            )
        yield from (
            (f"bucket/{buckets[int(np.argmax(groups == g))]}", pnl[None])
            for g, pnl in by_group.items()
        )


@contextmanager
def _naming(task: Task, when: str, cube: str | None = None) -> Iterator[None]:
    try:
        yield
    except Unpriceable as error:
        places, reason, scenario = error.args
        dated = None if cube is None or scenario is None else (cube, scenario)
        raise TradesFailed(task.key, places.tolist(), when, reason, dated) from None


_market = lru_cache(maxsize=2)(read_market)


@lru_cache(maxsize=2)
def _sensitivities(workspace: Workspace) -> Sensitivities:
    targets, rules = read_table(workspace, "targets"), read_bytes(workspace, "rules")
    return Sensitivities(_market(workspace), targets, StandardisedRules.model_validate_json(rules))


def _products(task: Task) -> dict[str, Product]:
    products = dict(PRODUCTS)
    for type, (plugin, wanted) in task.plugins.items():
        try:
            offered, code = load_plugin(plugin)
        except Exception as error:  # whatever the plug-in's own code raises
            raise ClusterError(f"a worker cannot load the plug-in for {type}: {error!r}") from None
        if code != wanted:
            raise ClusterError(f"a worker has another version of the plug-in for {type}")
        products[type] = next(product for product in offered if product.type == type)
    return products


def _blaming(build: Callable[[slice], Built], count: int) -> Built:
    """If a product's code raises, halve the trades until one is to blame."""
    try:
        return build(slice(0, count))
    except (Unpriceable, StoreError, MemoryError):  # the last two are no trade's fault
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
