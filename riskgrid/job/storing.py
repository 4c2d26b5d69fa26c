"""The tasks that write a run, each a part of it. What is kept for explaining the run is cut down
to the windows that it chose."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.daily_tables import PNL
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.internal_model.calibrated import columns_of
from riskgrid.approaches.internal_model.ses import BUCKET
from riskgrid.approaches.official_days import Earlier
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import desks_by_task
from riskgrid.approaches.standardised.run import Working
from riskgrid.approaches.standardised.sensitivities import SCHEMA, SENSITIVITIES
from riskgrid.approaches.windows import is_calibrated
from riskgrid.book.trades import PackedBook
from riskgrid.columns import ROW
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.revaluation import Engine
from riskgrid.grouping import net
from riskgrid.job.destination import stamps_of_days
from riskgrid.job.file import WholeJob
from riskgrid.job.reading.inputs import Held
from riskgrid.job.results import factors_of, results_of
from riskgrid.job.snapshot import Snapshot, adds_up, desks_files, levels_files, record_files
from riskgrid.job.stored_book import book_files
from riskgrid.job.stress_starts import Starts, stress_starts
from riskgrid.market.history.cube import LONGEST_GAP
from riskgrid.market.history.history import History
from riskgrid.market.names import FactorNames
from riskgrid.market.scenarios.historical import REDUCED_CURRENT, ses_cube
from riskgrid.settings.job import Job
from riskgrid.store.cubes import dataset_files, table_files
from riskgrid.store.exchange import Handle
from riskgrid.store.tiles import HEIGHT
from riskgrid.store.workspace import Checksums, Workspace
from riskgrid.tables.source import TableFile
from riskgrid.tables.table import in_memory

FACTORS_A_PART = 2 * HEIGHT
NOT_KEPT = "periods"  # the window, and the vectors, of the whole history


def store_book(inputs: Inputs, revalued: Future[Revalued], engine: Engine) -> None:
    """What need not wait for the figures."""
    for place, piece in enumerate(inputs.book.pieces):
        engine.write_when_idle(_write_trades, place, piece.booked)
    engine.write_when_idle(_write_values, inputs, revalued)
    engine.write_when_idle(_write_factors, inputs)


def store_working(working: Future[Working], engine: Engine) -> None:
    engine.write_when_idle(_write_working, working)


def store_run(
    inputs: Inputs,
    revalued: Future[Revalued],
    outcome: Future[Outcome],
    earlier: Earlier,
    attributes: Mapping[str, object],
    engine: Engine,
) -> None:
    engine.write(_write_results, inputs, revalued, outcome, attributes)
    engine.write(_write_tables, outcome)
    starts = engine.grid.submit(stress_starts, inputs, outcome)
    engine.write(_write_record, inputs, revalued, outcome, starts, earlier)
    for place, first in enumerate(range(0, max(len(_given(inputs.history)), 1), FACTORS_A_PART)):
        engine.write(_write_levels, place, inputs, starts, first)
    for place, desks in enumerate(desks_by_task(inputs.book.desks, inputs.book.size)):
        engine.write(_write_desks, place, inputs, revalued, starts, desks)


def _write_trades(workspace: Workspace, place: int, book: Handle[PackedBook]) -> Checksums:
    return workspace.write(f"book/{place}", book_files(book.get()))


def _write_values(workspace: Workspace, inputs: Inputs, revalued: Revalued) -> Checksums:
    rows = inputs.book.ids()[ROW].sort().to_numpy()
    values = xr.Dataset({"trade_pv": ("row", revalued.by_trade(rows, "pv"))}, {"row": rows})
    return workspace.write("trades", dataset_files(values))


def _write_factors(workspace: Workspace, inputs: Inputs) -> Checksums:
    return workspace.write("factors", dataset_files(factors_of(inputs.market.factors)))


def _write_working(workspace: Workspace, working: Working) -> Checksums:
    return workspace.write("standardised", table_files(working.tables()))


def _write_tables(workspace: Workspace, outcome: Outcome) -> Checksums:
    large = {name: own.get() for name, own in outcome.large_tables.items()}
    return workspace.write("working", table_files(outcome.tables | large))


def _write_results(
    workspace: Workspace,
    inputs: Inputs,
    revalued: Revalued,
    outcome: Outcome,
    attributes: Mapping[str, object],
) -> Checksums:
    lacking = [run[:10] for run, sets in outcome.restated.items() if not all(sets.values())]
    stamps = stamps_of_days(inputs.job, lacking, workspace.store)
    results = results_of(inputs, revalued.desk_pv, outcome)
    results = results.assign_attrs(attributes, days_without_vectors=stamps)
    return workspace.write("", dataset_files(results))


def _write_record(
    workspace: Workspace,
    inputs: Inputs,
    revalued: Revalued,
    outcome: Outcome,
    starts: Starts,
    earlier: Earlier,
) -> Checksums:
    history, searched = inputs.history, inputs.scenarios.calibration.windows.get("stress")
    sources = {key: own.get() for key, own in inputs.record.notes.copies.items()}
    if (obligors := inputs.model.obligors) is not None:  # their loadings need the whole history
        sources["obligors"] = [in_memory(obligors, "obligors", TableFile(path=""))]
    owners = {
        owner: {key: own[key] for key in PNL if key in own}
        for owner, own in outcome.official.items()
    }
    today = {
        "date": str(inputs.job.as_of),
        "owners": owners,
        "is_another_book": earlier.of_another_book,
        "restated": outcome.restated,
        "corrected": dict(earlier.corrected),
    }
    held = Held(
        inputs.book.desks,
        list(inputs.market.curves),
        sorted(inputs.coverage.unknown_default_risk),
        starts.of_ses(),
        history.starting_after(searched.rows_read.start) if searched else [],
        inputs.record.omissions,
    )
    dates = history.dates[_rows_kept(inputs, starts)]
    outline = replace(
        history,
        names=FactorNames(_given(history)),
        cube=replace(history.cube, dates=dates),
    )
    job = _settled(inputs.job, starts, inputs.model.region_correlation)
    snapshot = Snapshot(
        job,
        sources,
        outline,
        inputs.standardised.crif.get(),
        inputs.scenarios.vector_trades.get(),
        held,
        [*earlier.days, today],
        revalued,
    )
    return workspace.write("kept", record_files(snapshot))


def _write_levels(
    workspace: Workspace, place: int, inputs: Inputs, starts: Starts, first: int
) -> Checksums:
    levels = inputs.history.levels(
        _given(inputs.history)[first : first + FACTORS_A_PART],
        _rows_kept(inputs, starts),
        with_last_quotes=True,
    )
    return workspace.write(f"kept/levels/{place}", levels_files(levels))


def _write_desks(
    workspace: Workspace,
    place: int,
    inputs: Inputs,
    revalued: Revalued,
    starts: Starts,
    desks: Sequence[str],
) -> Checksums:
    windows, held = inputs.scenarios.calibration.windows, starts.windows(inputs)
    buckets = inputs.market.factors.select(BUCKET + pl.col("stress_bucket"), "ses_class")
    cubes = {bucket: ses_cube(risk_class) for bucket, risk_class in buckets.drop_nulls().rows()}
    pnl = {
        name: {desk: own[desk] for desk in desks if desk in own}
        for name, own in revalued.pnl.items()
        if name != NOT_KEPT and adds_up(inputs.job)
    }
    kept = {}
    for name in (name for name in pnl if name != REDUCED_CURRENT):
        columns: slice | np.ndarray = slice(None)
        if window := held.get(cube := cubes.get(name, name)):
            first = window.rows.start - windows[cube].rows.start
            columns = slice(first, first + len(window.rows))
            if name in cubes and is_calibrated(inputs.job, inputs.rules):
                sizes = len(windows[cube].rows), inputs.rules.es.window
                columns = columns_of(
                    range(first, first + len(window.rows)),
                    *sizes,
                    inputs.job.ses.method == "direct",
                )
        kept[name] = {desk: own[:, columns] for desk, own in imcc.vectors(pnl, name).items()}
    rows = revalued.table(SENSITIVITIES, SCHEMA, desks)
    sensitivities = net(rows, rows.drop("amount").columns, "amount")
    return workspace.write(f"kept/desks/{place}", desks_files(kept, sensitivities))


def _given(history: History) -> list[str]:
    """The factors that files give."""
    return list(history.names)[: len(history.names) - len(history.assumed)]


def _rows_kept(inputs: Inputs, starts: Starts) -> np.ndarray:
    """With enough rows before each window to fill a gap at its start."""
    windows = {**inputs.scenarios.calibration.windows, **starts.windows(inputs)}
    is_kept = np.zeros(len(inputs.history.dates), dtype=bool)
    is_kept[-inputs.rules.es.window :] = True
    later = inputs.rules.ses.calibration.later_days if inputs.rules.ses.calibration else 0
    for window in (own for name, own in windows.items() if name != NOT_KEPT):
        is_kept[max(window.rows_read.start - LONGEST_GAP - 1, 0) : window.rows.stop + later] = True
    return np.flatnonzero(is_kept)


def _settled(job: Job, starts: Starts, region_correlation: float | None) -> Job:
    unused = {"store", "cluster", "worst_periods", "previous_trades", "business_calendar"}
    settings = job.model_dump(mode="json", exclude_unset=True, exclude=unused)
    chosen = starts.settings() | {"drc": {"region_correlation": region_correlation}}
    settings |= {key: settings.get(key, {}) | section for key, section in chosen.items()}
    return WholeJob.model_validate_json(json.dumps(settings))
