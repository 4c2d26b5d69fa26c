"""What a worker does. A task carries only paths and settings: its data is in the store."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from riskgrid.errors import ClusterError, StoreError
from riskgrid.instruments.plugins import Plugin, load_plugin
from riskgrid.instruments.product import ENDS, Product
from riskgrid.instruments.registry import PRODUCTS
from riskgrid.market.horizons import desk_horizons, maturity_caps
from riskgrid.market.market import Market
from riskgrid.provenance import code_hash
from riskgrid.revaluation.netting import Unpriceable, net_positions
from riskgrid.revaluation.portfolio import Portfolio
from riskgrid.revaluation.sensitivities import Sensitivities
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.scenarios.monte_carlo import simulated_shocks
from riskgrid.scenarios.subsets import Subset, factor_labels
from riskgrid.store.cubes import read_shocks, scenario_date
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import ShardResult, read_arrays, read_market, read_table, write_result
from riskgrid_kernels.jit import Floats

Built = TypeVar("Built")


class TradesFailed(Exception):
    """Arguments: the shard's key, the places of the trades in it, and the reason."""


@dataclass(frozen=True)
class Request:
    """What is wanted of every shard, beside today's values."""

    cubes: dict[str, list[Subset]] = field(default_factory=dict)  # P&L under stored scenarios
    models: dict[str, list[Subset]] = field(default_factory=dict)  # and under simulated ones,
    draws: int = 0  # from this many tables of random numbers
    stress: bool = False  # P&L of each non-modellable bucket under the cube `stress`
    shifts: str | None = None  # sensitivities, under these standardised rules, as JSON


@dataclass(frozen=True)
class Task:
    workspace: Workspace
    key: str
    code: str  # the hash of the client's riskgrid
    plugins: dict[str, tuple[Plugin, str]]  # by type, each with the hash of the client's copy
    request: Request
    horizons: tuple[int, ...]
    overrides: dict[str, int]  # the desk's own liquidity horizons


class Today(NamedTuple):
    pv: Floats
    portfolio: Portfolio | None  # ready for scenarios, unless only sensitivities are wanted
    sensitivities: pl.DataFrame | None


def require_same_setup(code: str, workspace: Workspace) -> None:
    if code != code_hash():
        raise ClusterError("a worker runs another version of riskgrid than this client")
    if not workspace.folder.is_dir():
        raise StoreError(f"a worker cannot see {workspace.folder}; it needs a shared disk")


def revalue_shard(task: Task) -> None:
    require_same_setup(task.code, task.workspace)
    trades, products = read_table(task.workspace, task.key), _products(task)
    with _naming(task, lambda scenario: "in today's market"):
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
        pv, rows = _sensitivities(task.workspace, request.shifts).of(trades, netted, products)
        if request == Request(shifts=request.shifts):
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

    def dated(cube: str, scenario: int | None) -> str:
        if scenario is None:
            return f"in the {cube} scenarios"
        return f"in the scenario of {scenario_date(workspace.run, cube, scenario)}"

    for cube, subsets in task.request.cubes.items():
        with _naming(task, partial(dated, cube)):
            yield cube, portfolio.pnl(read_shocks(workspace.run, cube, rows), subsets)

    # One table of paths at a time, so that memory does not grow with paths times factors.
    relative = factors["relative"].to_numpy()[rows]
    for model, subsets in task.request.models.items():
        loadings = read_arrays(workspace, model)["loadings"][rows]
        drawn = (read_arrays(workspace, f"draws-{i}")["draws"] for i in range(task.request.draws))
        with _naming(task, lambda scenario: "in a Monte Carlo scenario"):
            yield (
                model,
                np.hstack(
                    [portfolio.pnl(simulated_shocks(loadings, relative, x), subsets) for x in drawn]
                ),
            )

    if task.request.stress and factors["stress_bucket"][rows].count():
        buckets = factors["stress_bucket"]
        with _naming(task, partial(dated, "stress")):
            groups = buckets.rank("dense").cast(pl.Int64).fill_null(-1).to_numpy()
            by_group = portfolio.pnl_by_group(read_shocks(workspace.run, "stress", rows), groups)
        yield from (
            (f"bucket/{buckets[int(np.argmax(groups == g))]}", pnl[None])
            for g, pnl in by_group.items()
        )


@contextmanager
def _naming(task: Task, when: Callable[[int | None], str]) -> Iterator[None]:
    try:
        yield
    except Unpriceable as error:
        places, reason, scenario = error.args
        raise TradesFailed(task.key, places.tolist(), f"{when(scenario)}: {reason}") from None


_market = lru_cache(maxsize=2)(read_market)


@lru_cache(maxsize=2)
def _sensitivities(workspace: Workspace, rules: str) -> Sensitivities:
    targets = read_table(workspace, "targets")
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
    except Unpriceable:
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
