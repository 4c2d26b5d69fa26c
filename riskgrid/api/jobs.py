"""Check a job, and run it."""

import datetime as dt
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from riskgrid.api.stored import Run
from riskgrid.errors import InputError, Problem
from riskgrid.inputs.job import Cluster, Job, read_job
from riskgrid.inputs.load import load_inputs, load_previous, trading_days
from riskgrid.measures.compute import compute
from riskgrid.revaluation.grid import Grid

DEFAULT_STORE = "riskgrid-store"


def check(job: str | PathLike[str]) -> dict[str, Any]:
    """Validate a job and every file that it names, computing nothing.

    Returns counts of trades, data quality and warnings, as `riskgrid check --json` prints them.
    Raises `InputError` with every problem found.
    """
    inputs = load_inputs(Path(job))
    if inputs.job.previous_trades:
        load_previous(inputs, inputs.job.previous_trades)
    return inputs.report()


def run(
    job: str | PathLike[str],
    *,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    as_of: dt.date | str | None = None,
    trial: bool = False,
) -> Run:
    """Run a job. Run again, it reuses the stored run, or resumes from the finished shards.

    Args:
        job: The job file.
        store: Where runs are kept. By default the job's `store`, or else `riskgrid-store` in
            the working directory.
        workers: Start a local cluster of this many processes. By default the job's `[cluster]`
            decides, or else there is one a core.
        scheduler: Join the Dask scheduler at this address instead.
        progress: Called with the share of each stage's work that is done, from 0 to 1.
        as_of: Run for this date, in place of the job's.
        trial: Do not make this the date's official run, which later dates average.

    Raises:
        InputError: The inputs are wrong, or (`PricingError`) a trade has no value.
        StoreError: The store cannot be written or read.
        ClusterError: The cluster cannot be reached, or has failed.
    """
    path, date = Path(job), None if as_of is None else _date(as_of, "as_of")
    given, inputs = _cluster(workers, scheduler), load_inputs(path, date)
    with Grid(given or inputs.job.cluster, progress or _ignore) as grid:
        return Run(compute(inputs, _store(path, inputs.job, store), grid, official=not trial))


def run_dates(
    job: str | PathLike[str],
    first: dt.date | str,
    last: dt.date | str,
    *,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[Run]:
    """Run a job for each trading day from `first` to `last`, in order, on one cluster.

    The other arguments and the errors are those of `run`. Days before a failure stay official.
    """
    path, given = Path(job), _cluster(workers, scheduler)
    dates = trading_days(path, _date(first, "first"), _date(last, "last"))
    settings, _ = read_job(path, dates[-1])
    folder = _store(path, settings, store)
    with Grid(given or settings.cluster, progress or _ignore, many_runs=True) as grid:
        return [
            Run(compute(load_inputs(path, date), folder, grid, official=True)) for date in dates
        ]


def _ignore(share: float) -> None:
    pass


def _date(date: dt.date | str, name: str) -> dt.date:
    try:
        return dt.date.fromisoformat(str(date))
    except ValueError:
        raise InputError([Problem(name, f"'{date}' is not a date such as 2025-03-31")]) from None


def _cluster(workers: int | None, scheduler: str | None) -> Cluster | None:
    if workers is not None and workers < 1:
        raise InputError([Problem("workers", f"must be at least 1, not {workers}")])
    if workers and scheduler:
        raise InputError(
            [Problem("workers", "sizes a local cluster; leave it out with a scheduler")]
        )
    return Cluster(workers=workers, scheduler=scheduler) if workers or scheduler else None


def _store(path: Path, job: Job, given: str | PathLike[str] | None) -> Path:
    if given is not None:
        return Path(given)
    return path.parent / job.store if job.store else Path(DEFAULT_STORE)
