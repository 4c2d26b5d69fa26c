"""What a worker does. A task carries only paths and settings: its data is in the store."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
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
from riskgrid.scenarios.subsets import Subset, factor_labels
from riskgrid.store.cubes import read_shocks, scenario_date
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import ShardResult, read_market, read_table, write_result
from riskgrid_kernels.jit import Floats

Built = TypeVar("Built")


class TradesFailed(Exception):
    """Arguments: the shard's key, the places of the trades in it, and the reason."""


@dataclass(frozen=True)
class Task:
    workspace: Workspace
    key: str
    code: str  # the hash of the client's riskgrid
    plugins: dict[str, tuple[Plugin, str]]  # by type, each with the hash of the client's copy
    subsets: dict[str, list[Subset]]  # by the name of a scenario cube
    horizons: tuple[int, ...]
    overrides: dict[str, int]  # the desk's own liquidity horizons
    shifts: str | None  # the standardised rules as JSON, if sensitivities are wanted


class Today(NamedTuple):
    pv: Floats
    portfolio: Portfolio | None  # ready for the scenario cubes, if there are any
    sensitivities: pl.DataFrame | None


def revalue_shard(task: Task) -> None:
    if task.code != code_hash():
        raise ClusterError("a worker runs another version of riskgrid than this client")
    if not task.workspace.folder.is_dir():
        raise StoreError(f"a worker cannot see {task.workspace.folder}; it needs a shared disk")
    trades, products = read_table(task.workspace, task.key), _products(task)

    cube, pnl = None, {}
    try:
        today = _blaming(lambda part: _today(task, trades[part], products), len(trades))
        for cube, subsets in task.subsets.items():
            assert today.portfolio
            shocks = read_shocks(task.workspace.run, cube, today.portfolio.factor_rows)
            pnl[cube] = today.portfolio.pnl(shocks, subsets)
    except Unpriceable as error:
        places, reason, scenario = error.args
        when = "in today's market" if cube is None else f"in the {cube} scenarios"
        if cube is not None and scenario is not None:
            when = f"in the scenario of {scenario_date(task.workspace.run, cube, scenario)}"
        raise TradesFailed(task.key, places.tolist(), f"{when}: {reason}") from None
    write_result(task.workspace.store, task.key, ShardResult(today.pv, pnl, today.sensitivities))


def _today(task: Task, trades: pl.DataFrame, products: dict[str, Product]) -> Today:
    market: Market = _market(task.workspace)
    caps = maturity_caps(market.today, trades[ENDS].to_numpy(), task.horizons)
    netted, portfolio, rows = list(net_positions(trades, caps, products, market)), None, None
    if task.subsets:
        horizon = desk_horizons(market.factors, task.overrides)
        portfolio = Portfolio(
            netted, len(trades), factor_labels(market.factors, horizon, task.horizons), market
        )
        pv = portfolio.pv
    if task.shifts:
        shifted_pv, rows = _sensitivities(task.workspace, task.shifts).of(trades, netted, products)
        pv = portfolio.pv if portfolio else shifted_pv
    return Today(pv, portfolio, rows)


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
