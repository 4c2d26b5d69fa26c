"""What a worker does. A task carries only paths and settings: its data is in the store."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

import numpy as np
import polars as pl

from riskgrid.approaches.banking_book import economic_value
from riskgrid.approaches.building_blocks.shard import legs_and_matrices
from riskgrid.approaches.scope import TRADING, Scope
from riskgrid.book.products.plugins import Plugin, load_plugin
from riskgrid.book.products.product import ENDS, Product
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.engine.netting import Netted, Unpriceable, net_positions
from riskgrid.engine.portfolio import Portfolio
from riskgrid.engine.setting import Setting, setting_of
from riskgrid.engine.subsets import Masks, Subset, factor_labels
from riskgrid.engine.tails import Tail, weighted_pnl
from riskgrid.errors import ClusterError, StoreError, TradesFailed
from riskgrid.market.horizons import desk_horizons, maturity_caps
from riskgrid.market.scenarios.historical import ses_cube
from riskgrid.market.scenarios.monte_carlo import simulated_shocks
from riskgrid.store.layout import Workspace
from riskgrid.store.results import ShardResult, write_result
from riskgrid.store.shards import read_arrays, read_table
from riskgrid.store.shocks import read_shocks
from riskgrid_kernels.jit import Floats

Built = TypeVar("Built")
BUCKET, SHARE = "bucket/", "share/"


@dataclass(frozen=True)
class Request:
    """What is wanted of every shard, beside today's values."""

    cubes: dict[str, list[Subset]] = field(default_factory=dict)  # P&L under stored scenarios
    models: dict[str, list[Subset]] = field(default_factory=dict)  # and under simulated ones,
    draws: int = 0  # from this many tables of random numbers
    ses: tuple[str, ...] = ()  # risk classes: P&L of each of their non-modellable buckets
    every_factor: tuple[str, ...] = ()  # cubes in which non-modellable factors move too
    shifts: bool = False  # sensitivities, under the workspace's `targets`
    legs: Literal["all", "banking"] | None = None  # of which trades; with any scenario matrices
    # Each trade's P&L, by the weights that the workspace has for the scenarios of these cubes,
    weighted: dict[str, list[Subset]] = field(default_factory=dict)
    slopes: bool = False  # and its sensitivities, by the workspace's table of that name
    # Of the banking book alone:
    economic_value: bool = False
    percentiles: bool = False  # with the workspace's shocks of that name
    by_share: bool = False  # P&L of each share under the cube `quarterly`


@dataclass(frozen=True)
class Task:
    workspace: Workspace
    key: str
    plugins: dict[str, tuple[Plugin, str]]  # by type, each with the hash of the client's copy
    request: Request
    overrides: dict[str, int]  # the desk's own liquidity horizons
    scope: Scope


class Today(NamedTuple):
    portfolio: Portfolio | None  # ready for scenarios, unless only sensitivities are wanted
    result: ShardResult


def revalue_shard(task: Task) -> None:
    write_result(
        task.workspace.store, task.key, revalue(task, read_table(task.workspace, task.key))
    )


def revalue(task: Task, trades: pl.DataFrame) -> ShardResult:
    products, setting = _products(task), setting_of(task.workspace)
    with _naming(task, "in today's market"):
        portfolio, result = _blaming(
            lambda part: _today(task, setting, trades[part], products), len(trades)
        )
    if portfolio:
        result.pnl.update(_by_subset(task, setting, portfolio))
        result.pnl.update(_by_group(task, setting, portfolio))
    return result


def _today(
    task: Task, setting: Setting, trades: pl.DataFrame, products: dict[str, Product]
) -> Today:
    market, request, horizons = setting.market, task.request, setting.rules.es.horizons
    caps = maturity_caps(market.today, trades[ENDS].to_numpy(), horizons)
    netted, tables = list(net_positions(trades, caps, products, market)), {}
    if request.weighted or request.slopes:
        return Today(None, _contributions(task, setting, trades, netted, products))
    if request.shifts:
        pv, rows = setting.sensitivities.of(trades, netted, products)
        tables["sensitivities"] = rows.filter(task.scope.sensitivities)
        if request == Request(shifts=True):
            return Today(None, ShardResult(pv, {}, tables))
    portfolio = Portfolio(netted, len(trades), _labels(task, setting), market)
    pnl, is_banking = dict[str, Floats](), task.scope != TRADING
    if request.legs == "all" or (request.legs and is_banking):
        carved_out = [name for name in setting.carved_out if name in task.scope.classes]
        tables["legs"], pnl = legs_and_matrices(
            trades, products, portfolio, setting.underlyings, carved_out
        )
    if request.economic_value and is_banking:
        percentiles = read_table(task.workspace, "percentiles") if request.percentiles else None
        pnl |= economic_value.changes(trades, products, market, setting.rules.irrbb, percentiles)
    return Today(portfolio, ShardResult(portfolio.pv, pnl, tables))


def _labels(task: Task, setting: Setting) -> Masks:
    factors = setting.market.factors
    labels = factor_labels(
        factors, desk_horizons(factors, task.overrides), setting.rules.es.horizons
    )
    return labels * task.scope.moves(setting.market)


def _contributions(
    task: Task,
    setting: Setting,
    trades: pl.DataFrame,
    netted: list[Netted],
    products: dict[str, Product],
) -> ShardResult:
    found = {}
    if cubes := task.request.weighted:
        tails = [Tail(subsets, **setting.arrays(cube)) for cube, subsets in cubes.items()]
        found["imcc"] = weighted_pnl(
            netted, len(trades), _labels(task, setting), setting.market, tails
        )
    if task.request.slopes:
        found["sa"] = setting.sensitivities.weighted(
            trades, netted, products, setting.slopes(task.scope)
        )
    return ShardResult(np.zeros(len(trades)), {}, {"contributions": pl.DataFrame(found)})


def _by_subset(task: Task, setting: Setting, portfolio: Portfolio) -> Iterator[tuple[str, Floats]]:
    workspace, rows = task.workspace, portfolio.factor_rows
    for cube, subsets in task.request.cubes.items():
        with _naming(task, f"in the {cube} scenarios", cube):
            yield cube, portfolio.pnl(read_shocks(workspace.folder / "run", cube, rows), subsets)

    # One table of paths at a time, so that memory does not grow with paths times factors.
    relative = setting.market.factors["relative"].to_numpy()[rows]
    for model, subsets in task.request.models.items():
        loadings = read_arrays(workspace, model)["loadings"][rows]
        drawn = (read_arrays(workspace, f"draws-{i}")["draws"] for i in range(task.request.draws))
        with _naming(task, "in a Monte Carlo scenario"):
            parts = [portfolio.pnl(simulated_shocks(loadings, relative, x), subsets) for x in drawn]
        yield model, np.hstack(parts)


def _by_group(task: Task, setting: Setting, portfolio: Portfolio) -> Iterator[tuple[str, Floats]]:
    """Each cube with the name of each factor's group, or null where the factor stays still."""
    request, factors = task.request, setting.market.factors
    in_scope = pl.when(pl.Series(task.scope.moves(setting.market)))
    names = {cube: in_scope.then(pl.lit(cube)) for cube in request.every_factor}
    stored = {ses_cube(name): factors["ses_class"].eq_missing(name) for name in request.ses}
    for cube, is_stored in stored.items():
        names[cube] = in_scope.then(pl.when(is_stored).then(BUCKET + pl.col("stress_bucket")))
    if request.by_share and task.scope != TRADING:
        names["quarterly"] = pl.when(pl.col("curve").str.starts_with("EQ/")).then(
            SHARE + pl.col("curve")
        )
    for cube, name in names.items():
        named = factors.select(name).to_series()
        if named[portfolio.factor_rows].count():
            groups = named.rank("dense").cast(pl.Int64).fill_null(-1).to_numpy()
            shocks = _shocks(task, cube, portfolio.factor_rows, stored.get(cube))
            with _naming(task, f"in the {cube} scenarios", cube):
                by_group = portfolio.pnl_by_group(shocks, groups)
            yield from (
                (named[int(np.argmax(groups == g))], pnl[None]) for g, pnl in by_group.items()
            )


def _shocks(task: Task, cube: str, rows: np.ndarray, is_stored: pl.Series | None) -> Floats:
    """Of these factors, from a cube that may hold only some of the market's."""
    run = task.workspace.folder / "run"
    if is_stored is None:
        return read_shocks(run, cube, rows)
    has_row = is_stored.to_numpy()
    found = read_shocks(run, cube, has_row.cumsum()[rows[has_row[rows]]] - 1)
    shocks = np.zeros((len(rows), found.shape[1]))
    shocks[has_row[rows]] = found
    return shocks


@contextmanager
def _naming(task: Task, when: str, cube: str | None = None) -> Iterator[None]:
    try:
        yield
    except Unpriceable as error:
        places, reason, scenario = error.args
        dated = None if cube is None or scenario is None else (cube, scenario)
        raise TradesFailed(task.key, places.tolist(), when, reason, dated) from None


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
