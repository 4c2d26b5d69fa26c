"""Slurm, PBS, LSF and SGE: job scripts by dask-jobqueue, and the commands around them."""

import asyncio
import math
import re
import shlex
import subprocess
from collections.abc import Sequence
from typing import Any
from unittest import mock

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.settings import LOOPBACK, ONE_THREAD, Batch, Resources, Tls, is_loopback

CANCEL = {"slurm": "scancel", "pbs": "qdel", "lsf": "bkill", "sge": "qdel"}
# Each lists a user's queued and running jobs, a line each, starting with the job's number.
LIST = {
    "slurm": "squeue --noheader --format=%A --user",
    "pbs": "qselect -s QRHWS -u",
    "lsf": "bjobs -noheader -o jobid -u",
    "sge": "qstat -u",
}
COMMAND_SECONDS = 60
SECONDS_TO_CONNECT = 60  # a worker whose client has died ends after this


def worker_job(batch: Batch, scheduler: str, name: str, tls: Tls | None) -> Any:
    """Its workers are named `name`, or `name-0` and so on."""
    arguments = ["--lifetime", f"{batch.lifetime}s", "--no-dashboard"]
    arguments += ["--dashboard-address", f"{LOOPBACK}:0"]
    if is_loopback(scheduler):
        arguments += ["--host", LOOPBACK]
    elif batch.interface:
        arguments += ["--interface", batch.interface]
    if tls:
        arguments += ["--protocol", "tls", "--tls-ca-file", tls.authority]
        arguments += ["--tls-cert", tls.certificate, "--tls-key", tls.key]
    return _job(
        batch.resources,
        "riskgrid-worker",
        [f"export {key}={value}" for key, value in ONE_THREAD.items()],
        scheduler=scheduler,
        name=name,
        death_timeout=SECONDS_TO_CONNECT,
        worker_extra_args=[shlex.quote(argument) for argument in arguments],
    )


def command_job(resources: Resources, arguments: Sequence[str]) -> Any:
    """A job that runs Python with these arguments."""
    job = _job(resources, "riskgrid", [], name="riskgrid")
    # The shell gives way to Python, so that the batch system's signals reach it.
    job._command_template = f"exec {shlex.join([resources.python, *arguments])}"
    return job


def _job(resources: Resources, job_name: str, exports: list[str], **options: Any) -> Any:
    try:
        # On import it would make Ctrl-C exit with status 0, and fail off the main thread.
        with mock.patch("signal.signal"):
            from dask_jobqueue import lsf, pbs, sge, slurm
    except ImportError:
        raise ClusterFault("a batch system needs dask-jobqueue: install riskgrid[batch]") from None
    classes = {"slurm": slurm.SLURMJob, "pbs": pbs.PBSJob, "lsf": lsf.LSFJob, "sge": sge.SGEJob}
    system = resources.system
    options["account" if system in ("slurm", "pbs") else "project"] = resources.account
    return classes[system](
        job_name=job_name,
        cores=resources.cores,
        processes=resources.cores,
        memory=resources.memory,
        walltime=_walltime(system, resources.walltime),
        queue=resources.queue,
        python=shlex.quote(resources.python),
        log_directory=resources.logs,
        job_extra_directives=resources.directives,
        job_script_prologue=[*exports, *resources.prologue],
        **options,
    )


def _walltime(system: str, seconds: int) -> str:
    if system == "lsf":  # hours and minutes
        return "{:02}:{:02}".format(*divmod(math.ceil(seconds / 60), 60))
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def submit(job: Any) -> str:
    """The job's number."""
    try:
        asyncio.run(asyncio.wait_for(job.start(), COMMAND_SECONDS))
    except (OSError, RuntimeError, ValueError) as error:
        reason = " ".join(str(error).split()) or "it did not answer"
        raise ClusterFault(f"{job.submit_command} did not take the job: {reason}") from None
    return job.job_id


def cancel(system: str, numbers: Sequence[str]) -> None:
    """Some may have ended already, which these commands count as a failure."""
    if numbers:
        _call([CANCEL[system], *numbers])


def active_jobs(system: str, user: str) -> set[str]:
    done = _call([*LIST[system].split(), user])
    if done.returncode and "No unfinished job" not in done.stderr:
        raise ClusterFault(f"{done.args[0]} failed: {done.stderr.strip()}")
    return set(re.findall(r"^\s*(\d+)", done.stdout, re.MULTILINE))


def _call(command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=COMMAND_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ClusterFault(f"{command[0]} failed: {error}") from None
