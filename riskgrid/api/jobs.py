"""Check a job, and run it.

The slow imports come late, so that local workers can do theirs on another core meanwhile.
"""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskgrid.api.head_start import nursery
from riskgrid.api.options import cluster_for, store_for
from riskgrid.clock import Clock, tell
from riskgrid.errors import refusal
from riskgrid.settings.cluster import Cluster
from riskgrid.settings.job import Job, read_job
from riskgrid.store.place import Place

if TYPE_CHECKING:
    from riskgrid.api.stored import Run
    from riskgrid.engine.grid import Grid


def check(job: str | PathLike[str], *, tables: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Validate a job and every file that it names, computing nothing.

    Returns how each file was read, data quality and warnings, as `riskgrid check --json` prints
    them. Raises `InputError` with every problem found.
    """
    from riskgrid.job.load import load_inputs, load_previous, previous_warnings
    from riskgrid.market.history.quality import findings_of

    path = Path(job)
    inputs = load_inputs(path, None, tables)
    cluster_for(path, inputs.job)
    store_for(path, inputs.job, None)
    report, factors = inputs.report(), inputs.market.factors.filter(is_assumed=False)
    if inputs.job.previous_trades:
        report["warnings"] += previous_warnings(inputs, load_previous(inputs))
    report["data_quality"] |= findings_of(
        inputs.raw_history, *(factors[n].to_list() for n in ("factor", "relative"))
    )
    return report | {
        "files": {key: [own.report() for own in r.readings] for key, r in inputs.readers.items()}
    }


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
) -> "Run":
    """Run a job. Run again, it reuses the stored run, or resumes from the finished shards.

    Args:
        job: The job file.
        store: Where runs are kept: a folder, or `s3://BUCKET/PREFIX`. By default the job's
            `store`, or else `riskgrid-store` in the working directory.
        workers: Start a local cluster of this many processes. By default the job's `[cluster]`
            decides, or else there is one a core.
        scheduler: Join the Dask scheduler at this address instead.
        progress: Called with the share of each stage's work that is done, from 0 to 1.
        as_of: Run for this date, in place of the job's.
        trial: Do not make this the date's official run, which later dates average.
        deadline: Stop after this long, or at this moment, in place of the job's deadline.
        tables: pandas, Polars or Arrow tables by job key, such as `trades`, in place of its files.

    Raises:
        InputError: The inputs are wrong, or (`PricingError`) a trade has no value.
        StoreError: The store cannot be written or read.
        ClusterError: The cluster cannot be reached, or has failed.
        DeadlineError: The deadline passed.
    """
    path, date = Path(job), None if as_of is None else _date(as_of, "as_of")
    settings, _ = read_job(path, date, tables or ())
    cluster = cluster_for(path, settings, workers, scheduler, deadline)
    with _grid(settings, cluster, progress) as grid:
        return _run(
            path, date, store_for(path, settings, store), grid, official=not trial, tables=tables
        )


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
    from riskgrid.job.load import trading_days

    path = Path(job)
    dates = trading_days(path, _date(first, "first"), _date(last, "last"))
    settings, _ = read_job(path, dates[-1])
    cluster = cluster_for(path, settings, workers, scheduler, deadline)
    place = store_for(path, settings, store)
    with _grid(settings, cluster, progress, many_runs=True) as grid:
        return [
            _run(path, date, place, grid, official=True, is_last=date == dates[-1])
            for date in dates
        ]


@contextmanager
def _grid(
    job: Job, cluster: Cluster, progress: Callable[[float], None] | None, *, many_runs: bool = False
) -> Iterator["Grid"]:
    clock = Clock(cluster.deadline)
    is_local = not (cluster.batch or cluster.is_joined)
    with nursery(is_wanted=is_local and bool(job.trades)) as ready:
        from riskgrid.engine.grid import Grid

        with Grid(cluster, clock, progress, many_runs=many_runs, ready=ready) as grid:
            yield grid


def _run(
    path: Path,
    date: dt.date | None,
    store: Place,
    grid: "Grid",
    *,
    official: bool,
    is_last: bool = True,
    tables: Mapping[str, Any] | None = None,
) -> "Run":
    from riskgrid.api.stored import Run
    from riskgrid.job.load import load_inputs
    from riskgrid.job.run import compute

    grid.clock.seconds.clear()
    with grid.clock.stage("reading"):
        inputs = load_inputs(path, date, tables)
    done = Run._of(*compute(inputs, store, grid, official=official, is_last=is_last))
    timings = grid.clock.timings()
    tell("timings", ", ".join(f"{s} {t:.1f} s" for s, t in timings.items()), seconds=timings)
    return done


def _date(date: dt.date | str, name: str) -> dt.date:
    try:
        return dt.date.fromisoformat(str(date))
    except ValueError:
        raise refusal(name, f"'{date}' is not a date such as 2025-03-31") from None
