"""Where a job runs and is stored: the caller's arguments over the job's own settings."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from riskgrid.clock import Clock
from riskgrid.errors import InputError, Problem, refusal
from riskgrid.job.file import read_job
from riskgrid.settings.cluster import PLACES, Cluster
from riskgrid.settings.job import Job
from riskgrid.store.place import Place
from riskgrid.tables.toml_files import validated

if TYPE_CHECKING:
    from riskgrid.explain.venue import Venue

DEFAULT_STORE = "riskgrid-store"


def cluster_for(
    path: Path,
    job: Job,
    workers: int | None = None,
    scheduler: str | None = None,
    deadline: object = None,
) -> Cluster:
    """`workers` or `scheduler` replaces where the job runs; its TLS and time limits hold."""
    given = validated(
        Cluster, {"workers": workers, "scheduler": scheduler, "deadline": deadline}, "arguments"
    )
    if workers and scheduler:
        raise refusal("workers", "sizes a local cluster; leave it out with a scheduler")
    changes: dict[str, object] = {"deadline": given.deadline or job.cluster.deadline}
    if workers or scheduler:
        changes |= dict.fromkeys(PLACES) | {"workers": workers, "scheduler": scheduler}
    cluster = job.cluster.beside(path).model_copy(update=changes)
    if faults := [Problem(str(path), message) for message in cluster.security_faults()]:
        raise InputError(faults)
    return cluster


def store_for(path: Path, job: Job, given: str | PathLike[str] | None) -> Place:
    if given is None and job.store:
        return Place.of(job.store, path.parent)
    return Place.of(given or DEFAULT_STORE)


def store_of(run: Place) -> Place:
    """Or the folder that it has been copied to."""
    return Place(run.url.rpartition("/")[0].removesuffix("/runs"))


@contextmanager
def venue_for(
    run: Place,
    workers: int | None = None,
    scheduler: str | None = None,
    job: str | PathLike[str] | None = None,
) -> Iterator["Venue"]:
    """For a question about a stored run."""
    from riskgrid.engine.grid import Grid  # slow to import
    from riskgrid.explain.venue import Venue

    path = Path(job or "cluster")
    settings = read_job(path)[0] if job else Job(as_of=dt.date.today(), currency="USD")
    cluster = cluster_for(path, settings, workers, scheduler)
    store = store_for(path, settings, None) if settings.store else store_of(run)
    with Venue(Grid(cluster, Clock()), store) as venue:
        yield venue
