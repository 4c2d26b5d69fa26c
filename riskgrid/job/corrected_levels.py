"""Find the official days that read a level which the history has since corrected.

Today's history is compared with that of the last official day, by a digest of each column. Only if
a column differs are the digests of what each earlier day read compared too.
"""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.engine.grid import Grid, runs_of
from riskgrid.grouping import split
from riskgrid.job.history_digests import STRETCHES, columns_of, stretches_of, with_digests
from riskgrid.job.snapshot import read_snapshot
from riskgrid.market.history.history import History
from riskgrid.store.cubes import table_files, table_paths
from riskgrid.store.manifest import RunFiles
from riskgrid.store.official import Day, Series
from riskgrid.store.place import Damaged, Place
from riskgrid.store.tiles import HEIGHT
from riskgrid.store.workspace import Checksums, Workspace

GROUP, TABLE = "history", "digests"
COLUMNS_A_TASK, DAYS_A_TASK = 4 * HEIGHT, 20
SAME = 1e-7  # relative, as in the digests
COLUMN = pl.col("column")


def write_digests(workspace: Workspace, inputs: Inputs, read_today: Collection[str]) -> Checksums:
    """`read_today` are the factors of yesterday's book, whose P&L reads today's levels."""
    borrowers = inputs.record.report["data_quality"]["proxies"]
    stretches = stretches_of(inputs.scenarios.calibration, borrowers, read_today)
    return workspace.write(GROUP, table_files({TABLE: with_digests(stretches, inputs.history)}))


def digests_in(run: RunFiles) -> bytes:
    """Return what `write_digests` wrote, as a Parquet file."""
    return table_paths(run.folder(GROUP), GROUP)[TABLE].read_bytes()


def corrected_runs(
    inputs: Inputs, series: Series, days: Sequence[Day], grid: Grid
) -> dict[str, str]:
    """Return, by official run, a column in which it read a level that is now different."""
    if not (days and inputs.job.history):
        return {}
    runs, count = [day["run"] for day in days], len(inputs.history.names) // COLUMNS_A_TASK + 1
    shares = grid.results(
        [grid.submit(_changed_columns, inputs, series, runs[-1], k, count) for k in range(count)]
    )
    suspects = None if None in shares else {name for share in shares for name in share or ()}
    noticed: dict[str, str] = days[-1].get("corrected", {})
    if suspects == set():
        return {run: column for run, column in noticed.items() if run in runs}
    if noticed:  # a correction may have been undone, and may not have been the only one
        suspects = None
    tasks = [
        grid.submit(_corrected_among, inputs, series, tuple(share), suspects)
        for share in runs_of(runs, len(runs) // DAYS_A_TASK + 1)
    ]
    return {run: column for part in grid.results(tasks) for run, column in part.items()}


def _changed_columns(
    inputs: Inputs, series: Series, run: str, share: int, count: int
) -> list[str] | None:
    """Return those of one share of a run's columns that differ today. None if it cannot tell."""
    if (digests := series.digests(run)) is None:
        return None
    whole = _still_given(pl.read_parquet(digests).filter(~pl.col("is_read")), inputs.history)
    whole = whole[len(whole) * share // count : len(whole) * (share + 1) // count]
    return _differing(whole, inputs.history)["column"].to_list()


def _corrected_among(
    inputs: Inputs, series: Series, runs: Sequence[str], suspects: Collection[str] | None
) -> dict[str, str]:
    """`suspects` are the only columns that may differ, if that is known."""
    history, folder = inputs.history, series.store / "runs"
    is_suspect = pl.lit(True) if suspects is None else COLUMN.is_in([*suspects])
    read = {
        run: pl.read_parquet(digests).filter("is_read", is_suspect).with_columns(run=pl.lit(run))
        for run in runs
        if (digests := series.digests(run))
    }
    columns = {run: _by_kept_levels(folder / run, history, None) for run in runs if run not in read}
    if read:
        differing = _differing(_still_given(pl.concat(read.values()), history), history)
        for run, stretches in split(differing, "run").items():
            # Where rows have come or gone within a stretch, its digest tells nothing.
            certain = stretches.filter("has_same_rows")["column"]
            columns[run] = (
                certain[0] if len(certain) else _by_kept_levels(folder / run, history, stretches)
            )
    return {run: column for run, column in sorted(columns.items()) if column}


def _still_given(stretches: pl.DataFrame, history: History) -> pl.DataFrame:
    """A column that the history has dropped has not been corrected."""
    return stretches.filter(COLUMN.is_in([*columns_of(history).values()]))


def _differing(stored: pl.DataFrame, history: History) -> pl.DataFrame:
    today = with_digests(stored.select(STRETCHES.names()), history)
    marked = stored.with_columns(has_same_rows=today["rows"] == stored["rows"])
    return marked.filter(today["digest"] != stored["digest"])


def _by_kept_levels(run: Place, history: History, stretches: pl.DataFrame | None) -> str | None:
    """Compare the levels that a run kept, cell by cell, on the dates that both have. Without
    `stretches`, it is taken to have read every kept level of its curves."""
    try:
        files = RunFiles.in_part(run, "kept/")
    except Damaged:
        return None
    snapshot, columns = read_snapshot(files.folder()), columns_of(history)
    kept, is_read = snapshot.history, None
    dates, then, now = np.intersect1d(kept.dates, history.dates, return_indices=True)
    if stretches is None:  # an earlier release may have bootstrapped the same quotes otherwise
        held = (name for curve in snapshot.held.curves for name in kept.curves.get(curve, ()))
        names = [
            name for name in held if name in columns and name not in history.converted.quoted_as
        ]
    else:
        read = {*stretches["column"]}
        names = [name for name in kept.names if columns.get(name) in read]
        is_read = {column: np.zeros(len(dates), bool) for column in read}
        for column, first, last in stretches["column", "first", "last"].rows():
            is_read[column] |= (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
    for band in runs_of(names, len(names) // HEIGHT + 1) if len(dates) else ():
        levels = kept.levels(band, then), history.levels(band, now, with_last_quotes=True)
        differs = ~np.isclose(*levels, rtol=SAME, atol=0, equal_nan=True)
        for name, cells in zip(band, differs, strict=True):
            if (cells if is_read is None else cells[is_read[columns[name]]]).any():
                return columns[name]
    return None
