"""The stress windows that a run chose, which are held when it is explained or varied."""

import datetime as dt
from typing import Any, NamedTuple

import polars as pl

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.imcc import stress_dates
from riskgrid.approaches.internal_model.result import ModelResult
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.windows import window_over
from riskgrid.market.scenarios.historical import Window, ses_cube
from riskgrid.rules.model import RISK_CLASSES

STRESS = "stress"  # the cube of ES


class Starts(NamedTuple):
    """Each is by cube."""

    usual: dict[str, dt.date]
    by_group: dict[str, dict[str, dt.date]]  # those of offsetting groups that differ from them

    def windows(self, inputs: Inputs) -> dict[str, Window]:
        """Return, by cube, the scenarios that hold every group's window."""
        every = self.usual, *self.by_group.values()
        return {
            cube: window_over((s[cube] for s in every if cube in s), inputs.history, inputs.rules)
            for cube in self.usual
        }

    def of_ses(self) -> dict[str, str]:
        """Return the usual start for each risk class."""
        return _by_class(self.usual)

    def settings(self) -> dict[str, dict[str, Any]]:
        """Return the keys of a job that hold ES's windows, and the groups' own for SES."""
        groups = self.by_group.items()
        es = {"stress_start_of": {name: str(s[STRESS]) for name, s in groups if STRESS in s}}
        ses = {"stress_start_of": {name: _by_class(s) for name, s in groups if _by_class(s)}}
        usual = {"stress_start": str(self.usual[STRESS])} if STRESS in self.usual else {}
        return {"es": es | usual, "ses": ses} if self.usual else {}


def _by_class(starts: dict[str, dt.date]) -> dict[str, str]:
    return {name: str(starts[ses_cube(name)]) for name in RISK_CLASSES if ses_cube(name) in starts}


def stress_starts(inputs: Inputs, outcome: Outcome) -> Starts:
    """The bank's own scenarios or vectors have none: those are kept whole."""
    if STRESS not in inputs.scenarios.calibration.windows:
        return Starts({}, {})
    offsetting, losses = inputs.offsetting, outcome.tables.get("stress_losses")
    usual = {ses_cube(name): start for name, start in inputs.job.ses.stress_start.items()}
    chosen: dict[str, dict[str, dt.date]] = {name: {} for name in offsetting.groups}
    if losses is not None:
        starts = losses["owner", "risk_class", "window_start"].unique(maintain_order=True)
        for owner, risk_class, charged in starts.rows():
            group = offsetting.group_of[offsetting.portfolios[owner][0]]
            # A given window is kept even if the current year was charged in its place.
            start = inputs.job.ses.start_for(group, risk_class) or charged
            chosen[group][ses_cube(risk_class)] = start
            usual.setdefault(ses_cube(risk_class), start)
    shortfall = next((results for results in outcome.arrays if "date" in results.coords), None)
    if shortfall is not None and not inputs.job.pnl:
        usual[STRESS] = stress_dates(shortfall, None)[0].item()
        for name, starts_of_group in chosen.items():
            starts_of_group[STRESS] = stress_dates(shortfall, name)[0].item()
    elif not inputs.job.pnl:
        usual[STRESS] = inputs.scenarios.dates[STRESS][0].astype("M8[D]").item()
    differing = {
        name: {cube: start for cube, start in by_cube.items() if start != usual[cube]}
        for name, by_cube in chosen.items()
    }
    return Starts(usual, {name: by_cube for name, by_cube in differing.items() if by_cube})


def searched_windows(inputs: Inputs, model: ModelResult) -> dict[str, list[str]]:
    """Return, by measure, the first days of the stress windows, unless the job gives them all."""
    job, losses, windows = inputs.job, model.tables.get("stress_losses"), {}
    shortfall = next((results for results in model.arrays if "date" in results.coords), None)
    if shortfall is not None and not (job.pnl or job.scenarios or job.es.stress_start):
        groups = inputs.offsetting.groups
        windows["imcc"] = sorted({str(stress_dates(shortfall, name)[0]) for name in groups})
    if losses is not None:
        of_bank = losses.filter(pl.col("owner").is_in(inputs.offsetting.parts(BANK)))
        starts = of_bank["risk_class", "window_start"].unique().rows()
        if searched := [
            f"{name} {day}" for name, day in starts if name not in job.ses.stress_start
        ]:
            windows["ses"] = sorted(searched)
    return windows
