"""Slurm, PBS, LSF and SGE: job scripts by dask-jobqueue, and the commands around them."""

import math
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.settings import LOOPBACK, ONE_THREAD, Batch, Resources, Tls, is_loopback


class System(NamedTuple):
    submit: str
    accepted: str  # a pattern for its reply, with the job's number; a site may print more
    cancel: str


SYSTEMS = {
    "slurm": System("sbatch", r"^(?:Submitted batch job |(?=\d+(?:;\S+)?$))(\d+)", "scancel"),
    "pbs": System("qsub", r"^(\d+)(?:\.\S+)?$", "qdel"),
    "lsf": System("bsub", r"Job <(\d+)>", "bkill"),
    "sge": System("qsub", r"^(?:Your job |(?=\d+$))(\d+)", "qdel"),
}
PBS_ACTIVE, PBS_QUEUED = "BEHQRSTUW", "HQTW"  # the others are finished, moved, and an ended subjob
COMMAND_SECONDS = 60
SECONDS_TO_CONNECT = 60  # a worker whose client has died ends after this


class Refused(ClusterFault):
    """The system did not take a job, but might later."""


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
    Path(resources.logs).mkdir(parents=True, exist_ok=True)
    return classes[system](
        job_name=job_name,
        cores=resources.cores,
        processes=resources.cores,
        memory=resources.memory,
        walltime=_walltime(system, resources.walltime),
        queue=resources.queue,
        python=shlex.quote(resources.python),
        job_extra_directives=[
            *_log_directives(system, resources.logs, job_name),
            *resources.directives,
        ],
        job_script_prologue=[*exports, *resources.prologue],
        **options,
    )


def _log_directives(system: str, folder: str, job_name: str) -> list[str]:
    """dask-jobqueue would not quote the folder."""
    folder = folder.replace("%", "%%") if system == "slurm" else folder
    # The other two name the files themselves.
    stem = f"{job_name}-%J" if system in ("slurm", "lsf") else ""
    paths = {"-e": f"{folder}/{stem and stem + '.err'}", "-o": f"{folder}/{stem and stem + '.out'}"}
    is_plain = re.fullmatch(r"[\w/.+-]*", folder)
    return [f"{flag} {path}" if is_plain else f'{flag} "{path}"' for flag, path in paths.items()]


def _walltime(system: str, seconds: int) -> str:
    if system == "lsf":  # hours and minutes
        return "{:02}:{:02}".format(*divmod(math.ceil(seconds / 60), 60))
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def submit(system: str, job: Any) -> str:
    """The job's number. dask-jobqueue takes the first number in the reply, drops LSF's reason for
    a refusal, and needs an event loop of its own."""
    command, accepted, _ = SYSTEMS[system]
    with job.job_file() as file:
        # bsub reads directives only from its standard input.
        done = _call([command], job.job_script()) if system == "lsf" else _call([command, file])
    found = re.search(accepted, done.stdout, re.MULTILINE)
    if found and not done.returncode:
        return found[1]
    reason = " ".join(f"{done.stderr} {done.stdout}".split()) or f"exit status {done.returncode}"
    raise Refused(f"{command} did not take the job: {reason}")


def cancel(system: str, numbers: Sequence[str]) -> None:
    """Some may have ended already, which these commands count as a failure."""
    if numbers:
        _call([SYSTEMS[system].cancel, *numbers])


def active_jobs(system: str, user: str) -> dict[str, bool]:
    """By number, whether each still waits in the queue."""
    if system == "pbs":
        # In this order, a job that starts between the two is not missed.
        queued, active = (
            _listed("qselect", "-s", states, "-u", user) for states in (PBS_QUEUED, PBS_ACTIVE)
        )
        return {number: number in queued for number in active}
    if system == "sge":  # the state is in the fifth column; a job with an E in it never starts
        states = {own: "".join(rest[3:4]) for own, rest in _listed("qstat", "-u", user).items()}
        return {number: "q" in state for number, state in states.items() if "E" not in state}
    if system == "lsf":
        jobs = _listed("bjobs", "-noheader", "-o", "jobid stat", "-u", user)
    else:
        jobs = _listed("squeue", "--noheader", "--format=%A %t", "--user", user)
    waiting = {"PEND", "PSUSP", "PROV", "WAIT"} if system == "lsf" else {"PD", "CF"}
    return {number: bool(waiting & {*rest}) for number, rest in jobs.items()}


def _listed(*command: str) -> dict[str, list[str]]:
    """The further columns of each line that starts with a job's number."""
    done = _call(command)
    if done.returncode and "No unfinished job" not in done.stderr:
        raise ClusterFault(f"{command[0]} failed: {done.stderr.strip()}")
    lines = re.findall(r"^ *(\d+)\S*(.*)", done.stdout, re.MULTILINE)
    return {number: rest.split() for number, rest in lines}


def _call(command: Sequence[str], text: str = "") -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, input=text, capture_output=True, text=True, timeout=COMMAND_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise Refused(f"{command[0]} did not answer in {COMMAND_SECONDS} s") from None
    except OSError as error:
        raise ClusterFault(f"{command[0]} cannot be run: {error}") from None
