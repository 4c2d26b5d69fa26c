"""Stress tests, and the worst periods of the history for today's book (1996 Amendment, B.5)."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.inputs import Checked, Inputs
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import summed
from riskgrid.approaches.scope import ON_FUNDS
from riskgrid.approaches.stress import shocks as stress
from riskgrid.approaches.stress.settings import SHOCK, StressTest, settings_of
from riskgrid.approaches.tail import value_at_risk
from riskgrid.approaches.windows import latest_window, row_of
from riskgrid.engine.cubes import other_shocks
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.engine.scenario_sets import ByGroup
from riskgrid.errors import did_you_mean
from riskgrid.market.history.history import History
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.market.scenarios.historical import Window
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.wording import listed
from riskgrid_kernels.jit import Floats

TESTS, PERIODS = "stress_tests", "periods"
TABLES: dict[str, tuple] = {}


def windows(files: Files, history: History, rules: Rules) -> dict[str, Window]:
    job, found = settings_of(files.job), {}
    if "stress" not in job.measures:
        return {}
    if any(test.is_of_distribution for test in job.stress_tests.values()):
        found["recent"] = latest_window(history, rules.es.window, rules.es.base_horizon)
    if worst := job.worst_periods:
        found[PERIODS] = latest_window(history, max(len(history.dates) - worst.days, 1), worst.days)
    for name, test in job.stress_tests.items():
        if test.start and test.end:
            first, last = (
                row_of(date, f"stress_tests.{name}", str(files.path), history)
                for date in (test.start, test.end)
            )
            found[f"replay {name}"] = Window(
                range(last, last + 1), last - first, as_far_as_known=True
            )
    return found


def read(files: Files, checked: Checked) -> None:
    """It has no tables."""
    factors = checked.whole.factors["factor"]
    for name, test in settings_of(files.job).stress_tests.items():
        for pattern in (own for own in test.shocks if not stress.matches(own, factors).any()):
            hint = did_you_mean(
                pattern, {factor.rpartition("/")[0] for factor in factors} | {*factors}
            )
            files.fault([f"stress_tests.{name}: {pattern} matches no factor of the history{hint}"])


def requested(request: Request, inputs: Inputs, engine: Engine) -> Request:
    """Every factor moves in these cubes, whether or not it is modellable, and so do funds."""
    job = settings_of(inputs.job)
    if "stress" not in job.measures or not (job.stress_tests or job.worst_periods):
        return request
    tests = list(job.settings()["stress_tests"].items())
    cubes = other_shocks(engine, tests, _cubes, inputs)
    count = len(inputs.market.factors)
    return request.adding(
        scenarios=(
            ByGroup(cube, pl.repeat(name, count, eager=True), unmasked=[ON_FUNDS])
            for name, cube in cubes.items()
        )
    )


def _cubes(inputs: Inputs) -> dict[str, xr.DataArray]:
    found, factors, calibration = {}, inputs.market.factors, inputs.scenarios.calibration
    if tests := settings_of(inputs.job).stress_tests:
        columns = {name: _shocks(calibration, factors, name, test) for name, test in tests.items()}
        labels = np.array([name for name, own in columns.items() for _ in own.T], dtype=object)
        coords = {"factor": np.array(factors["factor"], dtype=object), "scenario": labels}
        found[TESTS] = xr.DataArray(
            np.hstack(list(columns.values())), coords, ("factor", "scenario")
        )
    if PERIODS in calibration.windows:
        found[PERIODS] = calibration.moves(PERIODS).fillna(0.0)
    return found


def _shocks(calibration: Calibration, factors: pl.DataFrame, name: str, test: StressTest) -> Floats:
    if test.is_of_distribution:
        shocks, relative = (
            np.nan_to_num(calibration.moves("recent")),
            factors["relative"].to_numpy(),
        )
        if test.correlation == "perfect":
            shocks = stress.perfectly_correlated(shocks, relative)
        elif test.correlation:
            shocks = stress.uncorrelated(shocks, factors["curve"])
        return stress.scaled(shocks, relative, test.volatility or 1.0)
    shocks = (
        np.nan_to_num(calibration.moves(f"replay {name}"))
        if test.start
        else np.zeros((len(factors), 1))
    )
    for pattern, text in test.shocks.items():  # a later pattern takes the place of an earlier
        (size, unit), chosen = SHOCK.findall(text)[0], stress.matches(pattern, factors["factor"])
        shocks[chosen, 0] = stress.as_shocks(float(size), unit, factors)[chosen]
    return shocks


def add_to(outcome: Outcome, inputs: Inputs, revalued: Revalued, parts: object) -> None:
    job, coverage, rows = settings_of(inputs.job), inputs.coverage, []
    reports = (
        ("stress", "stress_tests", TESTS, _losses),
        ("worst_periods", "worst_periods", PERIODS, _worst_periods),
    )
    for owner, desks in inputs.owners.items():
        for key, setting, cube, figure in reports:
            unasked = None if getattr(job, setting) else f"the job has no {setting}"
            if why := coverage.in_job("stress") or unasked or coverage.unpriced(desks):
                outcome.not_computed(owner, key, why)
            else:
                outcome.figures[owner][key] = figure(inputs, revalued.pnl.get(cube, {}), desks)
        rows += [(owner, *loss) for loss in (outcome.figures[owner]["stress"] or {}).items()]
    if rows:
        outcome.tables["stress_tests"] = pl.DataFrame(rows, ["owner", "test", "loss"], orient="row")
    outcome.warnings += _still_factors(inputs.scenarios.calibration)


def _losses(inputs: Inputs, pnl: Mapping[str, Floats], desks: list[str]) -> dict[str, float]:
    """One scenario's loss; or of a changed distribution, its VaR."""
    tests, confidence = settings_of(inputs.job).stress_tests, inputs.rules.var.confidences[1]
    sizes = [inputs.rules.es.window if test.is_of_distribution else 1 for test in tests.values()]
    parts = np.split(summed(pnl, desks, (1, sum(sizes)))[0], np.cumsum(sizes)[:-1])
    return {
        name: value_at_risk(xr.DataArray(own, dims="day"), confidence, "day").item()
        if len(own) > 1
        else 0.0 - own.item()
        for name, own in zip(tests, parts, strict=True)
    }


def _worst_periods(
    inputs: Inputs, pnl: Mapping[str, Floats], desks: list[str]
) -> list[dict[str, Any]]:
    """The worst, then the worst that shares no day with it, and so on."""
    settings, dates = settings_of(inputs.job).worst_periods, inputs.history.dates
    window = inputs.scenarios.calibration.windows[PERIODS]
    assert settings
    losses, found = -summed(pnl, desks, (1, len(window.rows)))[0], list[dict[str, Any]]()
    while len(found) < settings.count and losses.max() > 0:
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


def _still_factors(calibration: Calibration) -> Iterator[str]:
    for name, window in calibration.windows.items():
        if window.as_far_as_known and not window.ses_class and (names := calibration.lacking(name)):
            yield (
                f"in the scenarios '{name}', these stay still before their history"
                f" begins: {listed(names, 3)}"
            )
