"""Check a job, and run it."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from riskgrid.api.stored import Run
from riskgrid.errors import InputError, Problem
from riskgrid.inputs.job import Cluster
from riskgrid.inputs.load import load_inputs
from riskgrid.measures.compute import compute

DEFAULT_STORE = "riskgrid-store"


def check(job: str | PathLike[str]) -> dict[str, Any]:
    """Validate a job and every file that it names, computing nothing.

    Returns counts of trades, data quality and warnings, as `riskgrid check --json` prints them.
    Raises `InputError` with every problem found.
    """
    return load_inputs(Path(job)).report()


def run(
    job: str | PathLike[str],
    *,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Run:
    """Run a job. Run again, it reuses the stored run, or resumes from the finished shards.

    Args:
        job: The job file.
        store: Where runs are kept. By default the job's `store`, or else `riskgrid-store` in
            the working directory.
        workers: Start a local cluster of this many processes. By default the job's `[cluster]`
            decides, or else there is one a core.
        scheduler: Join the Dask scheduler at this address instead.
        progress: Called with the share of the revaluation that is done, from 0 to 1.

    Raises:
        InputError: The inputs are wrong, or (`PricingError`) a trade has no value.
        StoreError: The store cannot be written or read.
        ClusterError: The cluster cannot be reached, or has failed.
    """
    if workers is not None and workers < 1:
        raise InputError([Problem("workers", f"must be at least 1, not {workers}")])
    if workers and scheduler:
        raise InputError(
            [Problem("workers", "sizes a local cluster; leave it out with a scheduler")]
        )
    inputs = load_inputs(Path(job))
    if store is None:
        store = Path(job).parent / inputs.job.store if inputs.job.store else DEFAULT_STORE
    given = Cluster(workers=workers, scheduler=scheduler)
    cluster = given if workers or scheduler else inputs.job.cluster
    return Run(compute(inputs, Path(store), cluster, progress or (lambda share: None)))
