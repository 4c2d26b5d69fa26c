"""IMCC, VaR and SES of the desks in the model: the tasks, and what they give together.

Each offsetting group has its own stress windows, since it is charged as if it were the bank.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches import var
from riskgrid.approaches.coverage import Coverage
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc, monte_carlo, ses
from riskgrid.approaches.internal_model.calibrated import Calibrator
from riskgrid.approaches.internal_model.formulas.imcc import worst_window
from riskgrid.approaches.owners import Owners, added
from riskgrid.approaches.simulated import paths_of, revalue_paths
from riskgrid.approaches.windows import is_calibrated
from riskgrid.engine.grid import Future, Grid, runs_of
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.revaluation import Engine
from riskgrid.market.scenarios.historical import current_ses_cube, ses_cube
from riskgrid.settings.sections import MonteCarlo
from riskgrid_kernels.jit import Floats

PATHS_A_TASK = 250_000  # of Monte Carlo, over its owners


class MarketRisk(NamedTuple):
    """Of portfolios alone."""

    shortfall: xr.Dataset | None
    stress_losses: pl.DataFrame | None
    ses: dict[str, float]  # by owner, of those that can have it


class Group(NamedTuple):
    """Portfolios that share their stress windows."""

    name: str  # of their offsetting group
    owners: Owners
    deciding: list[str]  # the desks whose losses choose the windows
    wholes: list[str]  # the owners that hold all of a group's model desks

    @property
    def desks(self) -> set[str]:
        return {*self.deciding}.union(*self.owners.values())


def possible(measure: str, owners: Owners, coverage: Coverage) -> Owners:
    return {owner: desks for owner, desks in owners.items() if not coverage.reason(measure, desks)}


def market_risk(
    inputs: Inputs,
    revalued: Future[Revalued] | Revalued,
    by_group: Mapping[str, Owners],
    grid: Grid,
    wholes: Collection[str] = (),
) -> Future[MarketRisk]:
    """`by_group` has the model desks of some portfolios, by the name of their offsetting group.
    `wholes` are any of them that stand for all the model desks of a group that the run lacks."""
    coverage, offsetting = inputs.coverage, inputs.offsetting
    shortfalls, losses, stressed = [], list[Future[pl.DataFrame]](), Owners()
    for name, owners in by_group.items():
        whole = offsetting.groups[name]
        every = sorted(set[str]().union(*owners.values()))
        # While the rules bar the model, its later desks still choose the windows.
        in_scope = [desk for desk in every if not inputs.model.desks[desk].is_kept_out]
        deciding = owners.get(whole) or (every if inputs.rules.allows_model else in_scope or every)
        alike = [o for o, desks in owners.items() if o in wholes or desks == owners.get(whole)]
        group = Group(name, owners, deciding, alike)
        if not coverage.in_job("imcc"):
            shortfalls.append(grid.submit(_shortfall, inputs, revalued, group))
        if priced := possible("ses", owners, coverage):
            stressed |= priced
            losses += _start_stress_losses(inputs, revalued, group, grid)
    return grid.submit(_together, inputs, tuple(by_group), shortfalls, losses, stressed)


def _start_stress_losses(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, group: Group, grid: Grid
) -> list[Future[pl.DataFrame]]:
    common, losses = (inputs, revalued, group), list[Future[pl.DataFrame]]()
    for shares in ses.buckets_of(inputs.market.factors).values():
        by_window = [grid.submit(_loss_by_window, *common, buckets) for buckets in shares]
        losses += (grid.submit(_stress_losses, *common, buckets, by_window) for buckets in shares)
    return losses


def simulated(
    inputs: Inputs,
    settings: MonteCarlo,
    historical: Future[MarketRisk],
    by_group: Mapping[str, Owners],
    engine: Engine,
) -> Future[xr.Dataset]:
    """One model is fitted to the current window, and one to each stress window that was found."""
    grid, rules, paths = engine.grid, inputs.rules.es, paths_of(settings)
    subsets = imcc.subsets(inputs.scenarios.dates, rules.horizons)
    shapes = {cube: (len(rows), paths) for cube, rows in subsets.items()}
    by_window, parts = defaultdict[tuple, Owners](dict), list[Future[xr.Dataset]]()
    for name, days in grid.result(grid.submit(_stress_dates, historical, tuple(by_group))).items():
        by_window[tuple(days)] |= by_group[name]
    for window, owners in by_window.items():
        dates, held = {**inputs.scenarios.dates, "stress": np.array(window)}, inputs
        if len(by_window) > 1:
            desks = sorted({*inputs.book.desks} & set().union(*owners.values()))
            held = replace(inputs, book=replace(inputs.book, desks=desks))
        models = {cube: (dates[cube], rows) for cube, rows in subsets.items()}
        revalued = revalue_paths(held, settings, models, engine)
        parts += (
            grid.submit(monte_carlo.aggregate, revalued, shapes, dict(share), rules)
            for share in runs_of(list(owners.items()), len(owners) * paths // PATHS_A_TASK + 1)
        )
    return grid.submit(xr.concat, parts, "owner")


def one_day_var(inputs: Inputs, revalued: Revalued, owners: Owners) -> xr.Dataset:
    """VaR is no charge, and is tested against the whole bank's P&L. So all its desks offset."""
    by_desk = added(revalued.pnl.get(var.CUBE, {}), inputs.scenarios.vectors.get(var.CUBE, {}))
    return var.one_day_var(by_desk, inputs.scenarios.dates[var.CUBE], owners, inputs.rules.var)


def _shortfall(inputs: Inputs, revalued: Revalued, group: Group) -> xr.Dataset:
    dates, desks = dict(inputs.scenarios.dates), group.desks

    def of_group(pnl: ses.Vectors) -> ses.Vectors:
        cubes = {*imcc.sets_of(dates)} & pnl.keys()
        return {cube: {desk: pnl[cube][desk] for desk in desks & {*pnl[cube]}} for cube in cubes}

    priced, given = of_group(revalued.pnl), of_group(inputs.scenarios.vectors)
    by_desk = {
        cube: added(imcc.vectors(priced, cube), given.get(cube, {})) for cube in imcc.SETS_OF
    }
    if start := inputs.job.es.start_for(group.name):
        first = int(np.searchsorted(dates["stress"], np.datetime64(start)))
        window = slice(first, first + len(dates["current"]))
        dates["stress"] = dates["stress"][window]
        by_desk["stress"] = {desk: pnl[:, window] for desk, pnl in by_desk["stress"].items()}
    owners, rules = group.owners, inputs.rules.es
    return imcc.aggregate(by_desk, dates, owners, group.deciding, rules, floored=group.wholes)


def _stressing(
    inputs: Inputs, buckets: ses.Buckets, group: Group, *, is_current: bool = False
) -> ses.Stressing:
    dates = inputs.scenarios.dates
    cube = (current_ses_cube if is_current else ses_cube)(buckets.risk_class)
    prefix = ses.CURRENT_BUCKET if is_current else ses.BUCKET
    calibrator = Calibrator(inputs, cube) if is_calibrated(inputs.job, inputs.rules) else None
    windows = dates[cube], len(dates["current"]), inputs.rules, calibrator, prefix
    return ses.Stressing(inputs.market.factors, group.desks, inputs.job.es.horizons, *windows)


def _loss_by_window(
    inputs: Inputs, revalued: Revalued, group: Group, buckets: ses.Buckets
) -> Floats:
    """Return the deciding desks' loss in each window of the search; or, if the job gives the
    window, in that and then in the current year, which a bank's own scenarios lack."""
    stressing, pnl = _stressing(inputs, buckets, group), revalued.pnl
    if (given := _given_window(inputs, buckets, group)) is None:
        return ses.loss_by_window(buckets, pnl, group.deciding, stressing)
    windows = [(given, stressing)]
    if current_ses_cube(buckets.risk_class) in inputs.scenarios.dates:
        windows.append((0, _stressing(inputs, buckets, group, is_current=True)))
    return np.array(
        [ses.loss_in_window(buckets, pnl, first, group.deciding, on) for first, on in windows]
    )


def _given_window(inputs: Inputs, buckets: ses.Buckets, group: Group) -> int | None:
    """Return the place of its first scenario, or None if the window is to be searched."""
    if not (start := inputs.job.ses.start_for(group.name, buckets.risk_class)):
        return None
    dates = inputs.scenarios.dates[ses_cube(buckets.risk_class)]
    return int(np.searchsorted(dates, np.datetime64(start)))


def _stress_losses(
    inputs: Inputs,
    revalued: Revalued,
    group: Group,
    buckets: ses.Buckets,
    by_window: Sequence[Floats],
) -> pl.DataFrame:
    """Return the owners' losses in the window where the whole class's loss is largest."""
    first, is_current = worst_window(xr.DataArray(sum(by_window))), False
    if (given := _given_window(inputs, buckets, group)) is not None:
        is_current = first > 0
        first = 0 if is_current else given
    stressing = _stressing(inputs, buckets, group, is_current=is_current)
    return ses.stress_losses(buckets, revalued.pnl, first, group.owners, stressing)


def _together(
    inputs: Inputs,
    groups: Sequence[str],
    shortfalls: Sequence[xr.Dataset],
    parts: Sequence[pl.DataFrame],
    stressed: Owners,
) -> MarketRisk:
    shortfall = imcc.joined(dict(zip(groups, shortfalls, strict=True))) if shortfalls else None
    if not stressed:
        return MarketRisk(shortfall, None, {})
    losses = pl.concat([pl.DataFrame(schema=ses.SCHEMA), *parts], how="diagonal").sort(
        "owner", "bucket"
    )
    return MarketRisk(shortfall, losses, ses.aggregate(losses, stressed, inputs.rules.ses))


def _stress_dates(risk: MarketRisk, groups: Sequence[str]) -> dict[str, np.ndarray]:
    assert risk.shortfall is not None
    return {name: imcc.stress_dates(risk.shortfall, name) for name in groups}
