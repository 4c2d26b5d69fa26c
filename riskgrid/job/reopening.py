"""Cut a run's inputs and vectors down to the windows that it chose."""

import datetime as dt
import json
from collections.abc import Mapping
from itertools import islice

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.daily_tables import PNL
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.official_days import follows_another_book
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.stress.run import PERIODS
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.task import BUCKET
from riskgrid.grouping import net
from riskgrid.job.basis import Kept
from riskgrid.job.load import Held
from riskgrid.job.windows import window_from
from riskgrid.market.history.history import LONGEST_GAP, History
from riskgrid.market.scenarios.historical import Window, ses_cube
from riskgrid.rules.model import RISK_CLASSES
from riskgrid.settings.files import LARGE
from riskgrid.settings.job import Job
from riskgrid.store.official import Day
from riskgrid.tables.source import TableFile
from riskgrid.tables.table import in_memory
from riskgrid_kernels.jit import Floats


def keep(
    inputs: Inputs, revalued: Revalued, outcome: Outcome, results: xr.Dataset, earlier: list[Day]
) -> Kept:
    starts, history = _stress_starts(inputs, outcome, results), inputs.raw_history
    held = {cube: window_from(start, history, inputs.rules) for cube, start in starts.items()}
    windows = {name: own for name, own in inputs.windows.items() if name != PERIODS} | held
    searched = inputs.windows.get("stress")
    sources = {key: list(r.sources) for key, r in inputs.readers.items() if key not in LARGE}
    if (obligors := inputs.model.obligors) is not None:  # their loadings need the whole history
        sources["obligors"] = [in_memory(obligors, "obligors", TableFile(path=""))]
    today = {
        owner: {key: own[key] for key in PNL if key in own}
        for owner, own in outcome.official.items()
    }
    keys = revalued.sensitivities.drop("amount").columns
    return Kept(
        job=_settled(inputs, starts.get("stress")),
        sources=sources,
        history=_cut(history, windows, inputs.rules.es.window),
        crif=inputs.crif,
        held=Held(
            inputs.book.desks,
            list(inputs.market.curves),
            inputs.unknown_default_risk,
            {
                name: str(starts[ses_cube(name)])
                for name in RISK_CLASSES
                if ses_cube(name) in starts
            },
            history.starting_after(searched.rows_read.start) if searched else [],
            inputs.omissions,
        ),
        earlier=[
            *earlier,
            {
                "date": str(inputs.job.as_of),
                "owners": today,
                "is_another_book": follows_another_book(inputs, earlier),
            },
        ],
        desk_pv=revalued.desk_pv,
        pnl=_in_windows(inputs, revalued, held) if adds_up(inputs.job) else {},
        sensitivities=net(revalued.sensitivities, keys, "amount"),
    )


def adds_up(job: Job) -> bool:
    """Whether capital follows from the vectors and sensitivities that a run keeps."""
    simulation = job.simulation()
    return not (job.uses_blocks or (simulation and simulation.for_capital))


def _stress_starts(inputs: Inputs, outcome: Outcome, results: xr.Dataset) -> dict[str, dt.date]:
    """By cube. The bank's own scenarios or vectors have none: those are kept whole."""
    if "stress" not in inputs.windows:
        return {}
    by_class = dict(inputs.job.ses.stress_start)
    if (losses := outcome.tables.get("stress_losses")) is not None:
        by_class |= losses["risk_class", "window_start"].unique().rows()
    starts = {ses_cube(name): start for name, start in by_class.items()}
    if inputs.job.pnl:
        return starts
    dates = (
        results["date"].sel(set="reduced_stressed").to_numpy()
        if "date" in results
        else inputs.dates["stress"]
    )
    return starts | {"stress": dates[0].astype("M8[D]").item()}


def _settled(inputs: Inputs, stress_start: dt.date | None) -> Job:
    job = inputs.job
    settings = job.model_dump(
        mode="json",
        exclude_unset=True,
        exclude={"store", "cluster", "worst_periods", "previous_trades"},
    )
    if stress_start:
        settings["es"] = settings.get("es", {}) | {"stress_start": str(stress_start)}
    settings["drc"] = settings.get("drc", {}) | {
        "region_correlation": inputs.model.region_correlation
    }
    return Job.model_validate_json(json.dumps(settings))


def _cut(history: History, windows: Mapping[str, Window], year: int) -> History:
    """With enough rows before each window to fill a gap at its start."""
    is_kept = np.zeros(len(history.dates), dtype=bool)
    is_kept[-year:] = True
    for window in windows.values():
        is_kept[max(window.rows_read.start - LONGEST_GAP - 1, 0) : window.rows.stop] = True
    given = dict(islice(history.names.items(), len(history.names) - len(history.assumed)))
    return History(
        history.file, history.dates[is_kept], given, history.levels[: len(given), is_kept]
    )


def _in_windows(
    inputs: Inputs, revalued: Revalued, held: Mapping[str, Window]
) -> dict[str, dict[str, Floats]]:
    buckets = inputs.market.factors.select(BUCKET + pl.col("stress_bucket"), "ses_class")
    cubes = {bucket: ses_cube(risk_class) for bucket, risk_class in buckets.drop_nulls().rows()}
    kept = {}
    for name, by_desk in revalued.pnl.items():
        columns = slice(None)
        if window := held.get(cube := cubes.get(name, name)):
            first = window.rows.start - inputs.windows[cube].rows.start
            columns = slice(first, first + len(window.rows))
        if name != PERIODS:
            kept[name] = {desk: pnl[:, columns] for desk, pnl in by_desk.items()}
    return kept
