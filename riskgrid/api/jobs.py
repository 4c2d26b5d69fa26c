"""Check a job, and run it.

The slow imports come late, so that local workers can do theirs on another core meanwhile.
"""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from riskgrid.api.options import cluster_for, store_for
from riskgrid.clock import Clock, tell
from riskgrid.errors import refusal
from riskgrid.job.file import files_of, follows_history
from riskgrid.job.moving_date import MOVING
from riskgrid.settings.cluster import PRELOAD, Cluster
from riskgrid.settings.files import Files
from riskgrid.store.place import Place
from riskgrid_cluster.processes import standing_by

if TYPE_CHECKING:
    import polars as pl

    from riskgrid.api.stored import Run
    from riskgrid.engine.grid import Grid


def check(
    job: str | PathLike[str],
    *,
    tables: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_cluster: bool = False,
    store: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Validate a job and every file that it names, computing nothing.

    It works in this process, unless given `workers` or a `scheduler` as for `run`, or `on_cluster`
    for the job's own `[cluster]`. Workers on other machines need room in the `store` meanwhile.

    Returns how each file was read, data quality and warnings, as `riskgrid check --json` prints
    them. Raises `InputError` with every problem found.
    """
    path = Path(job)
    files = files_of(path, None, tables)
    is_spread = workers is not None or scheduler is not None or on_cluster
    with _checking(files, workers, scheduler, store) if is_spread else _here() as grid:
        from riskgrid.job.check import check_job
        from riskgrid.job.load import last_history_day

        if follows_history(path, None):
            files = files_of(path, last_history_day(files, grid, grid.exchange.folder), tables)
        report = check_job(files, grid)
    cluster_for(path, files.job)
    store_for(path, files.job, store)
    return report


def _here() -> "Grid":
    from riskgrid.engine.grid import Grid

    return Grid()


@contextmanager
def _checking(
    files: Files, workers: int | None, scheduler: str | None, store: str | PathLike[str] | None
) -> Iterator["Grid"]:
    from riskgrid.store.exchange import Exchange
    from riskgrid.store.workspace import scratch

    cluster = cluster_for(files.path, files.job, workers, scheduler)
    shared = None if cluster.is_local else store_for(files.path, files.job, store)
    # The workers end first, or they would write into a room being cleared.
    with (
        scratch(shared, "checking") as room,
        _grid(files, cluster, None) as grid,
        grid.exchanging(Exchange(room)),
        grid.on_cluster(True),
    ):
        yield grid


def run(
    job: str | PathLike[str],
    *,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    as_of: dt.date | str | None = None,
    trial: bool = False,
    deadline: dt.timedelta | dt.datetime | str | None = None,
    tables: Mapping[str, Any] | None = None,
    keep_going: bool = False,
) -> "Run":
    """Run a job. Run again, it reuses the stored run, or resumes from the finished shards.

    Args:
        job: The job file.
        store: Where runs are kept: a folder, or `s3://BUCKET/PREFIX`. By default the job's
            `store`, or else `riskgrid-store` in the working directory.
        workers: Start a local cluster of this many processes. By default the job's `[cluster]`
            decides; or else there is one a core, and a small job runs in this process.
        scheduler: Join the Dask scheduler at this address instead.
        progress: Called with the share of each stage's work that is done, from 0 to 1.
        as_of: Run for this date, in place of the job's; or `last-business-day` or
            `last-history-day`.
        trial: Do not make this the date's official run, which later dates average.
        deadline: Stop after this long, or at this moment, in place of the job's deadline.
        tables: pandas, Polars or Arrow tables by job key, such as `trades`, in place of its files.
        keep_going: Leave out trades that cannot be priced. The summary lists them under `failed`,
            and the run is then incomplete and not official.

    Raises:
        InputError: The inputs are wrong, or (`PricingError`) a trade has no value.
        StoreError: The store cannot be written or read.
        ClusterError: The cluster cannot be reached, or has failed.
        DeadlineError: The deadline passed.
    """
    path, date = Path(job), as_of if as_of is None or as_of in MOVING else _date(as_of, "as_of")
    files = files_of(path, date, tables)
    cluster = cluster_for(path, files.job, workers, scheduler, deadline)
    place = store_for(path, files.job, store)
    with _grid(files, cluster, progress) as grid:
        if follows_history(path, date):
            files = files_of(path, _last_history_day(files, place, grid), tables)
        return _run(files, place, grid, official=not trial, keep_going=keep_going)


def run_dates(
    job: str | PathLike[str],
    first: dt.date | str,
    last: dt.date | str,
    *,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    deadline: dt.timedelta | dt.datetime | str | None = None,
) -> list["Run"]:
    """Run a job for each trading day from `first` to `last`, in order, on one cluster.

    The other arguments and the errors are those of `run`. Days before a failure stay official.
    """
    path, start = Path(job), _date(first, "first")
    files = files_of(path, _date(last, "last"))
    cluster = cluster_for(path, files.job, workers, scheduler, deadline)
    place = store_for(path, files.job, store)
    with _grid(files, cluster, progress) as grid:
        from riskgrid.job.load import trading_days

        with _reading_dates(files, place, grid):
            dates = trading_days(files, start, grid, place)
        return [
            _run(files_of(path, date), place, grid, official=True, is_last=date == dates[-1])
            for date in dates
        ]


def static_backtest(
    job: str | PathLike[str],
    *,
    days: int = 250,
    markets: Literal["past", "today"] = "past",
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> "pl.DataFrame":
    """Today's book through the last days, as a table that `backtest` and a job take. Its rows are
    marked `static`, and have no actual P&L.

    Args:
        markets: `past` revalues in each day's own market. `today` applies each day's move to
            today's, which takes about a sixtieth of the work.

    The other arguments and the errors are those of `run`.
    """
    if days < 1 or markets not in ("past", "today"):
        raise refusal("arguments", "days must be at least 1, and markets past or today")
    path = Path(job)
    files = files_of(path)
    cluster, place = (
        cluster_for(path, files.job, workers, scheduler),
        store_for(path, files.job, store),
    )
    with _grid(files, cluster, progress) as grid:
        from riskgrid.job.static_backtest import backtest_job

        if follows_history(path, None):
            files = files_of(path, _last_history_day(files, place, grid))
        with grid.on_cluster(_needs_workers(files, grid.cluster)):
            return backtest_job(files, place, grid, days, markets)


def _needs_workers(files: Files, cluster: Cluster) -> bool:
    """Tell whether all the work goes to workers, which unlike threads can be ended on time."""
    return files.are_large or cluster.deadline is not None


def _last_history_day(files: Files, store: Place, grid: "Grid") -> dt.date:
    from riskgrid.job.load import last_history_day

    with _reading_dates(files, store, grid):
        return last_history_day(files, grid, store)


@contextmanager
def _reading_dates(files: Files, store: Place, grid: "Grid") -> Iterator[None]:
    from riskgrid.store.workspace import attempt

    with (
        attempt(store, str(files.job.as_of), grid.clock.check) as workspace,
        grid.exchanging(workspace.exchange),
        grid.on_cluster(_needs_workers(files, grid.cluster)),
    ):
        yield


@contextmanager
def _grid(
    files: Files, cluster: Cluster, progress: Callable[[float], None] | None
) -> Iterator["Grid"]:
    clock = Clock(cluster.deadline)
    will_start = cluster.is_local and (
        _needs_workers(files, cluster) or cluster.is_named or files.job.plugins
    )
    with standing_by(PRELOAD) if will_start else nullcontext() as ready:
        from riskgrid.engine.grid import Grid

        with Grid(cluster, clock, progress, ready) as grid:
            yield grid


def _run(files: Files, store: Place, grid: "Grid", **options: bool) -> "Run":
    from riskgrid.api.stored import Run
    from riskgrid.explain.earlier_runs import StoredRuns
    from riskgrid.job.run import run_job

    grid.clock.seconds.clear()
    with grid.on_cluster(_needs_workers(files, grid.cluster)):
        done = Run._of(*run_job(files, store, grid, StoredRuns(store), **options))
    timings = grid.clock.timings()
    tell("timings", ", ".join(f"{s} {t:.1f} s" for s, t in timings.items()), seconds=timings)
    return done


def _date(date: dt.date | str, name: str) -> dt.date:
    try:
        return dt.date.fromisoformat(str(date))
    except ValueError:
        raise refusal(name, f"'{date}' is not a date such as 2025-03-31") from None
