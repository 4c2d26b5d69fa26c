"""Hypothetical and risk-theoretical P&L: yesterday's positions under today's move (MAR32.20-31)."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches import var
from riskgrid.approaches.desks import Desk
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.owners import DESK, Owners, summed
from riskgrid.approaches.recorded_days import in_model
from riskgrid.engine.cubes import other_shocks
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.engine.scenario_sets import BySubset
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.errors import InputError, Problem
from riskgrid.market.history.smiles import find_smiles
from riskgrid.market.scenarios.historical import shocks
from riskgrid.provenance import fingerprint
from riskgrid.rules.model import VarRules
from riskgrid.store.official import Day

DAY = "day"  # the cube of two scenarios: the whole move, and the model's


class Yesterday(NamedTuple):
    desks: list[str]
    var_dates: np.ndarray | None  # of its one-day scenarios, if it has any


def revalue(before: Inputs, today: Inputs, engine: Engine) -> tuple[Yesterday, Future[Revalued]]:
    engine, market = engine.within("before"), before.market
    content = fingerprint(_levels_today(before, today).tolist())
    cubes = other_shocks(engine, content, _cubes, before, today)
    moving = market.factors.with_columns(in_es=pl.lit(True))
    every_factor = market.with_factors(moving)
    sets = (BySubset(name, own, [EVERYTHING]) for name, own in cubes.items())
    request = Request(replace(before.labelling, market=every_factor)).adding(scenarios=sets)
    dates = before.scenarios.dates[var.CUBE] if var.CUBE in cubes else None
    return Yesterday(before.book.desks, dates), engine.revalue(
        before.book, request, before.market_fingerprint()
    )


def _levels_today(before: Inputs, today: Inputs) -> np.ndarray:
    factors, levels = (
        before.market.factors,
        dict(zip(today.history.names, today.history.latest(), strict=True)),
    )
    now = np.array([levels.get(name, np.nan) for name in factors["factor"]])
    if lost := factors.filter(np.isnan(now))["factor"].to_list():
        message = "has no level today, and yesterday's positions read it"
        raise InputError(
            Problem(today.record.files["history"]["path"], message, column=name) for name in lost
        )
    return now


def _cubes(before: Inputs, today: Inputs) -> dict[str, xr.DataArray]:
    factors, dates = before.market.factors, np.array([before.job.as_of, today.job.as_of], "M8[D]")
    coords = {"factor": np.array(factors["factor"], dtype=object), "date": dates}
    both = np.column_stack([factors["level"], _levels_today(before, today)])
    smiles = find_smiles(before.market.curves, today.history, before.market, {}, dates)
    move = shocks(
        xr.DataArray(both, coords, ("factor", "date")), factors["relative"].to_numpy(), 1, smiles
    )
    modelled = move.where(factors["in_model"].to_numpy()[:, None], 0.0)
    cubes = {DAY: xr.concat([move, modelled], "scenario")}
    if before.scenarios.has_one_day:
        cubes[var.CUBE] = before.scenarios.shocks(var.CUBE).fillna(0.0)
    return cubes


def desks_gone(
    before: Yesterday, today: Collection[str], listed: Mapping[str, Desk], days: list[Day]
) -> list[str]:
    """Yesterday's model desks that have been renamed or closed. The bank held their positions
    overnight all the same (MAR32.25)."""

    def was_inside(name: str) -> bool:
        known = in_model(days[-1]["owners"].get(DESK + name, {})) if days else None
        return not listed.get(name, Desk()).is_kept_out if known is None else known

    return list(filter(was_inside, sorted({*before.desks} - {*today})))


def figures(
    before: Yesterday, revalued: Revalued, owners: Owners, rules: VarRules
) -> dict[str, dict[str, float]]:
    """Each owner's row for the backtest, but for actual P&L, which only the bank knows."""
    rows = {}
    for owner, desks in owners.items():
        whole, modelled = summed(revalued.pnl.get(DAY, {}), desks, (1, 2))[0].tolist()
        rows[owner] = {"hypothetical": whole, "risk_theoretical": modelled}
    if owners and before.var_dates is not None:
        found = var.one_day_var(revalued.pnl.get(var.CUBE, {}), before.var_dates, owners, rules)
        losses = found["one_day_var"].transpose("owner", ...).to_numpy().tolist()
        for row, own in zip(rows.values(), losses, strict=True):
            row["var_975"], row["var_99"] = own
    return rows
