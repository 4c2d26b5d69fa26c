"""Hand a run to a batch system, follow it, and list or prune a store."""

import datetime as dt
import getpass
import uuid
from os import PathLike
from pathlib import Path
from typing import Any

from riskgrid.api.options import DEFAULT_STORE, cluster_for, store_for
from riskgrid.errors import ClusterError, refusal
from riskgrid.job.file import follows_history, read_job
from riskgrid.job.moving_date import LAST_HISTORY_DAY
from riskgrid.settings.cluster import duration, script_faults
from riskgrid.store import leases, pruning
from riskgrid.store.listing import finished_runs, unfinished_runs
from riskgrid.store.place import Place
from riskgrid.store.submissions import read_submission, submissions_in, write_submission
from riskgrid_cluster import ClusterFault, systems

OPEN_STATES = ("queued", "running")


def submit(
    job: str | PathLike[str],
    *,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    as_of: dt.date | str | None = None,
    dry_run: bool = False,
    keep_going: bool = False,
) -> dict[str, Any]:
    """Queue the whole run on the job's batch system, and return at once.

    Only the job file is read now: its tables need not exist until the run starts.

    Args:
        workers: Use this many workers within the one batch job, and queue no others.
        dry_run: Queue nothing, and return the `script`.
        keep_going: As for `run`.
    """
    path = Path(job).resolve()
    settings, _ = read_job(path, as_of)
    cluster, place = settings.cluster.beside(path), store_for(path, settings, store)
    if not cluster.batch:
        raise refusal(job, "names no batch system; set cluster.batch")
    cluster_for(path, settings)
    cluster_for(path, settings, workers)

    now = dt.datetime.now(dt.UTC)
    name = f"{now:%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:6]}"
    folder = place / "submissions" / name
    arguments = ["-m", "riskgrid", "run", str(path), "--store", str(place), "--json"]
    date = LAST_HISTORY_DAY if follows_history(path, as_of) else str(settings.as_of)
    arguments += ["--as-of", date, "--journal", str(folder), *["--keep-going"] * keep_going]
    arguments += ["--workers", str(workers)] if workers else []
    if faults := [*script_faults({"the job's path": str(path), "the store": str(place)})]:
        raise refusal("submit", faults[0])
    client = cluster.client
    resources = cluster.resources(max(client.cores, workers or 0), client.memory, client.walltime)
    record = {
        "submission": name,
        "store": str(place),
        "job": str(path),
        "batch": cluster.batch,
        "batch_job": None,
        "batch_cluster": None,
        "user": getpass.getuser(),
        "logs": cluster.logs,
        "submitted": now.isoformat(timespec="seconds"),
    }
    try:
        queued = systems.command_job(resources, arguments)
        if dry_run:
            return {"script": queued.job_script()}
        write_submission(folder, record)  # first: a store that cannot be written queues nothing
        record["batch_job"], record["batch_cluster"] = systems.submit(cluster.batch, queued)
    except (ClusterFault, OSError) as error:
        folder.remove()
        raise ClusterError(str(error)) from error
    write_submission(folder, record)
    return record


def status(
    submission: str | None = None, *, store: str | PathLike[str] = DEFAULT_STORE
) -> dict[str, Any]:
    """How a submitted run stands; by default the store's latest.

    Args:
        submission: Its name, or its batch job's number.
    """
    place = Place.of(store)
    for folder in reversed(submissions_in(place)):
        if not submission or submission in (folder.name, read_submission(folder)["batch_job"]):
            return _standing(folder)
    raise refusal(place, f"has no submission {submission or ''}".strip())


def _standing(folder: Place) -> dict[str, Any]:
    record = read_submission(folder)
    if record["state"] not in OPEN_STATES or not record["batch_job"]:
        return record
    job = systems.JobId(record["batch_job"], record.get("batch_cluster"))
    try:
        is_active = job in systems.active_jobs(record["batch"], record["user"], [job])
    except ClusterFault as error:
        return record | {"warnings": [f"the state is the run's last report, since {error}"]}
    record = read_submission(folder)  # it may have ended meanwhile
    return (
        record | {"state": "lost"} if record["state"] in OPEN_STATES and not is_active else record
    )


def runs(store: str | PathLike[str] = DEFAULT_STORE) -> dict[str, Any]:
    """What a store holds, as `riskgrid runs --json` prints it. It gives no figure unverified."""
    place = Place.of(store)
    if not place.exists():
        raise refusal(place, "is not a store")
    return {"store": str(place), "runs": finished_runs(place), "unfinished": unfinished_runs(place)}


def prune(
    store: str | PathLike[str] = DEFAULT_STORE,
    *,
    older_than: dt.timedelta | str = dt.timedelta(0),
    dry_run: bool = False,
) -> dict[str, Any]:
    """Delete shards, abandoned work, superseded runs and unused history, as `riskgrid prune` does.

    Args:
        older_than: Spare what was written within this time, such as `7d`.
        dry_run: Delete nothing, and return what would go.
    """
    place = Place.of(store)
    if not {*place.names()} & {*pruning.KINDS, "official", leases.FOLDER}:
        raise refusal(place, "is not a store")
    try:
        age = duration(older_than)
        if not isinstance(age, dt.timedelta) or age < dt.timedelta(0):
            raise ValueError("must be a duration such as 7d")
    except (ValueError, OverflowError) as error:
        raise refusal("older_than", str(error)) from None
    return pruning.prune(place, age.total_seconds(), dry_run)
