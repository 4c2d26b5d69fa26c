"""Stress tests, and the worst periods of the history for today's book (1996 Amendment, B.5)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches import coverage as absent
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.stress import shocks as stress
from riskgrid.approaches.tail import value_at_risk
from riskgrid.engine.revaluation import Revalued
from riskgrid.settings.sections import SHOCK, StressTest
from riskgrid.wording import listed
from riskgrid_kernels.jit import Floats

TESTS, PERIODS = "stress_tests", "periods"


def cubes(inputs: Inputs) -> dict[str, xr.DataArray]:
    """Every factor moves in these, whether or not it is modellable."""
    found, job = {}, inputs.job
    if "stress" in job.measures and job.stress_tests:
        columns = {name: _shocks(inputs, name, test) for name, test in job.stress_tests.items()}
        labels = np.array([name for name, own in columns.items() for _ in own.T], dtype=object)
        coords = {"factor": inputs.calibration.levels["factor"], "scenario": labels}
        found[TESTS] = xr.DataArray(
            np.hstack(list(columns.values())), coords, ("factor", "scenario")
        )
    if PERIODS in inputs.windows:
        found[PERIODS] = inputs.moves(PERIODS).fillna(0.0)
    return found


def _shocks(inputs: Inputs, name: str, test: StressTest) -> Floats:
    factors = inputs.market.factors
    if test.is_of_distribution:
        shocks, relative = np.nan_to_num(inputs.moves("recent")), factors["relative"].to_numpy()
        if test.correlation == "perfect":
            shocks = stress.perfectly_correlated(shocks, relative)
        elif test.correlation:
            shocks = stress.uncorrelated(shocks, factors["curve"])
        return stress.scaled(shocks, relative, test.volatility or 1.0)
    shocks = (
        np.nan_to_num(inputs.moves(f"replay {name}")) if test.start else np.zeros((len(factors), 1))
    )
    for pattern, text in test.shocks.items():  # a later pattern takes the place of an earlier
        (size, unit), chosen = SHOCK.findall(text)[0], stress.matches(pattern, factors["factor"])
        shocks[chosen, 0] = stress.as_shocks(float(size), unit, factors)[chosen]
    return shocks


def add_to(outcome: Outcome, inputs: Inputs, revalued: Revalued, owners: Owners) -> None:
    job, rows = inputs.job, []
    parts = (
        ("stress", "stress_tests", TESTS, _losses),
        ("worst_periods", "worst_periods", PERIODS, _worst_periods),
    )
    for owner, desks in owners.items():
        for key, setting, cube, figure in parts:
            unasked = None if getattr(job, setting) else f"the job has no {setting}"
            if why := absent.in_job(inputs, "stress") or unasked or absent.unpriced(inputs, desks):
                outcome.absent(owner, key, why)
            else:
                outcome.figures[owner][key] = figure(inputs, revalued.pnl.get(cube, {}), desks)
        rows += [(owner, *loss) for loss in (outcome.figures[owner]["stress"] or {}).items()]
    if rows:
        outcome.tables["stress_tests"] = pl.DataFrame(rows, ["owner", "test", "loss"], orient="row")
    outcome.warnings += still_factors(inputs)


def _losses(inputs: Inputs, pnl: dict[str, Floats], desks: list[str]) -> dict[str, float]:
    """One scenario's loss; or of a changed distribution, its VaR."""
    tests, confidence = inputs.job.stress_tests, inputs.rules.var.confidences[1]
    sizes = [inputs.rules.es.window if test.is_of_distribution else 1 for test in tests.values()]
    parts = np.split(summed(pnl, desks, (1, sum(sizes)))[0], np.cumsum(sizes)[:-1])
    return {
        name: value_at_risk(xr.DataArray(own, dims="day"), confidence, "day").item()
        if len(own) > 1
        else 0.0 - own.item()
        for name, own in zip(tests, parts, strict=True)
    }


def _worst_periods(
    inputs: Inputs, pnl: dict[str, Floats], desks: list[str]
) -> list[dict[str, Any]]:
    """The worst, then the worst that shares no day with it, and so on."""
    assert inputs.job.worst_periods
    window, dates = inputs.windows[PERIODS], inputs.raw_history.dates
    losses, found = -summed(pnl, desks, (1, len(window.rows)))[0], list[dict[str, Any]]()
    while len(found) < inputs.job.worst_periods.count and losses.max() > 0:
        place = int(losses.argmax())
        last = window.rows[place]
        found.append(
            {
                "start": str(dates[last - window.lag]),
                "end": str(dates[last]),
                "loss": losses[place].item(),
            }
        )
        losses[max(place - window.lag + 1, 0) : place + window.lag] = 0.0
    return found


def still_factors(inputs: Inputs) -> Iterator[str]:
    for name, window in inputs.windows.items():
        if window.as_far_as_known and not window.ses_class:
            lacking = inputs.calibration.levels_in(window)[:, 0].isnull().to_numpy()
            if names := inputs.market.factors.filter(
                lacking & window.covers(inputs.market.factors)
            )["factor"].to_list():
                yield (
                    f"in the scenarios '{name}', these stay still before their history"
                    f" begins: {listed(names, 3)}"
                )
