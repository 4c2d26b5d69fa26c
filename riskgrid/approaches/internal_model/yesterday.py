"""Hypothetical and risk-theoretical P&L: yesterday's positions under today's move (MAR32.20-31)."""

from dataclasses import replace

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches import var
from riskgrid.approaches.desks import Desk
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.official_days import was_in_model
from riskgrid.approaches.owners import Owners, desks_with_pnl, summed
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Revalued, revalue_book
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.engine.task import Request
from riskgrid.errors import InputError, Problem
from riskgrid.job.load import load_previous
from riskgrid.job.stored_book import read_book
from riskgrid.market.history.smiles import find_smiles
from riskgrid.market.market import Market
from riskgrid.market.scenarios.historical import shocks
from riskgrid.store.cubes import write_shocks
from riskgrid.store.layout import Workspace
from riskgrid.store.manifest import Verified
from riskgrid.store.official import Day
from riskgrid.store.place import Place
from riskgrid.tables.source import TableFile
from riskgrid.tables.table import in_memory


def find(inputs: Inputs, store: Place, days: list[Day]) -> Inputs | None:
    """From `previous_trades`, or else from the official run of the trading day before."""
    if inputs.job.previous_trades:
        return load_previous(inputs)
    if not (days and inputs.job.trades and days[-1]["date"] == str(inputs.previous_date)):
        return None
    run = store / "runs" / days[-1]["run"]
    if not run.exists():  # old runs may be deleted; the day's P&L is then missing
        return None
    verified = Verified(run)
    trades = read_book(verified.folder)
    # Any label that holds a term was applied when the book was first read.
    settings = TableFile(path="", labels=trades.columns)
    return load_previous(inputs, in_memory(trades, run.name, settings))


def desks_gone(before: Inputs, today: Inputs, days: list[Day]) -> list[str]:
    """Yesterday's model desks that have been renamed or closed. The bank held their positions
    overnight all the same (MAR32.25)."""
    listed = today.model.listed or {}

    def was_inside(name: str) -> bool:
        known = was_in_model(days[-1], name) if days else None
        desk = listed.get(name, Desk())
        is_barred = desk.scope == "standardised" or desk.approved == "no" or desk.zone == "red"
        return not is_barred if known is None else known

    return list(filter(was_inside, sorted({*before.book.desks} - {*desks_with_pnl(today)})))


def revalue(before: Inputs, today: Inputs, workspace: Workspace, grid: Grid) -> Revalued:
    """With yesterday's one-day scenarios, and the cube `day`: the whole move, and the model's."""
    factors = before.market.factors
    now = np.array([today.levels.get(name, np.nan) for name in factors["factor"]])
    if lost := factors.filter(np.isnan(now))["factor"].to_list():
        message = "has no level today, and yesterday's positions read it"
        raise InputError(
            Problem(today.files["history"]["path"], message, column=name) for name in lost
        )
    dates = np.array([before.job.as_of, today.job.as_of], "M8[D]")
    coords = {"factor": before.calibration.levels["factor"], "date": dates}
    levels = xr.DataArray(np.column_stack([factors["level"], now]), coords, ("factor", "date"))
    smiles = find_smiles(before.market.curves, today.raw_history, before.market, {}, dates)
    move = shocks(levels, factors["relative"].to_numpy(), 1, smiles)
    modelled = move.where(factors["in_model"].to_numpy()[:, None], 0.0)
    cubes = {"day": xr.concat([move, modelled], "scenario")}
    if var.is_possible(before):
        cubes["one_day"] = before.shocks("one_day").fillna(0.0)

    own = workspace.within("before")
    market, moving = before.market, factors.with_columns(in_es=pl.lit(True))
    every_factor = Market(market.as_of, market.currency, moving, market.fixings, market.calendars)
    for name, cube in cubes.items():
        write_shocks(own, name, cube)
    request = Request(cubes={name: [EVERYTHING] for name in cubes})
    return revalue_book(replace(before, market=every_factor), request, own, grid, now.tolist())


def figures(before: Inputs, revalued: Revalued, owners: Owners) -> dict[str, dict[str, float]]:
    """Each owner's row for the backtest, but for actual P&L, which only the bank knows."""
    rows = {}
    for owner, desks in owners.items():
        whole, modelled = summed(revalued.pnl.get("day", {}), desks, (1, 2))[0].tolist()
        rows[owner] = {"hypothetical": whole, "risk_theoretical": modelled}
    if owners and var.is_possible(before):
        losses = var.aggregate(before, revalued, owners)["one_day_var"].transpose("owner", ...)
        for row, own in zip(rows.values(), losses.to_numpy().tolist(), strict=True):
            row["var_975"], row["var_99"] = own
    return rows
