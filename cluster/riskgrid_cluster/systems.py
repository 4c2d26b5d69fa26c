"""Slurm, PBS, LSF and SGE: job scripts by dask-jobqueue, and the commands around them."""

import math
import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.settings import (
    LOOPBACK,
    ONE_THREAD,
    SECRET_NAME,
    Batch,
    Resources,
    Tls,
    is_loopback,
)


class System(NamedTuple):
    submit: str
    accepted: str  # a pattern for its reply, with the job's number; a site may print more
    cancel: str
    directives: tuple[str, ...] = ()  # that every job needs


class JobId(NamedTuple):
    """A job's number means nothing without its cluster, which is None for the default one."""

    number: str
    cluster: str | None = None


SLURM_REPLY = (
    r"^(?:Submitted batch job |(?=\d+(?:;\S+)?$))(\d+)(?:(?:;| on cluster )(?P<cluster>\S+))?"
)
# PBS and SGE pass on the environment only with -V, and SGE may ignore the script's first line.
SYSTEMS = {
    "slurm": System("sbatch", SLURM_REPLY, "scancel"),
    "pbs": System("qsub", r"^(\d+)(?:\.\S+)?$", "qdel", ("-V",)),
    "lsf": System("bsub", r"Job <(\d+)>", "bkill"),
    "sge": System("qsub", r"^(?:Your job |(?=\d+$))(\d+)", "qdel", ("-V", "-S /bin/bash")),
}
PBS_SERVER = re.compile(r"^#PBS .*-q *\S*@(\S+)", re.MULTILINE)  # as in -q QUEUE@SERVER
PBS_ACTIVE, PBS_QUEUED = "BEHQRSTUW", "HQTW"  # the others are finished, moved, and an ended subjob
SLURM_FILTERS = ("SQUEUE_", "SCANCEL_")  # variables that would hide jobs from those commands
NO_PAGES = {"DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]"}  # a worker's HTTP port has no login
COMMAND_SECONDS = 60
SECONDS_TO_CONNECT = 60  # a worker whose client has died ends after this


class Refused(ClusterFault):
    """The system did not take a job, but might later."""


def worker_job(batch: Batch, scheduler: str, name: str, tls: Tls) -> Any:
    """Its workers are named `name`, or `name-0` and so on."""
    arguments = ["--lifetime", f"{batch.lifetime}s", "--no-dashboard"]
    arguments += ["--dashboard-address", f"{LOOPBACK}:0"]
    if is_loopback(scheduler):
        arguments += ["--host", LOOPBACK]
    elif batch.interface:
        arguments += ["--interface", batch.interface]
    arguments += ["--protocol", "tls", "--tls-ca-file", tls.authority]
    arguments += ["--tls-cert", tls.certificate, "--tls-key", tls.key]
    return _job(
        batch.resources,
        "riskgrid-worker",
        [f"export {key}={shlex.quote(value)}" for key, value in (ONE_THREAD | NO_PAGES).items()],
        scheduler=shlex.quote(scheduler),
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
            *SYSTEMS[system].directives,
            *resources.directives,
        ],
        job_script_prologue=[f"umask {_umask():03o}", *exports, *resources.prologue],
        **options,
    )


def _umask() -> int:
    """Return this process's umask. PBS and SGE start jobs with one of their own choosing."""
    os.umask(mask := os.umask(0o077))
    return mask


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


def submit(system: str, job: Any) -> JobId:
    """Queue a job. dask-jobqueue would take the first number in the reply, drop LSF's reason for a
    refusal, and need an event loop of its own."""
    command, script = SYSTEMS[system].submit, job.job_script()
    with job.job_file() as file:
        # bsub reads directives only from its standard input.
        done = _call([command], script) if system == "lsf" else _call([command, file])
    reply = re.search(SYSTEMS[system].accepted, done.stdout, re.MULTILINE)
    if reply and not done.returncode:
        servers = PBS_SERVER.findall(script)
        return JobId(reply[1], servers[-1] if servers else reply.groupdict().get("cluster"))
    reason = " ".join(f"{done.stderr} {done.stdout}".split()) or f"exit status {done.returncode}"
    raise Refused(f"{command} did not take the job: {reason}")


def cancel(system: str, jobs: Sequence[JobId]) -> None:
    """Cancel these jobs. The commands fail for one that has ended, so their status is ignored."""
    for cluster in dict.fromkeys(job.cluster for job in jobs):
        numbers = [job.number for job in jobs if job.cluster == cluster]
        if cluster and system == "pbs":
            numbers = [f"{number}@{cluster}" for number in numbers]
        options = [f"--clusters={cluster}"] if cluster and system == "slurm" else []
        _call([SYSTEMS[system].cancel, *options, *numbers])


def active_jobs(system: str, user: str, jobs: Iterable[JobId]) -> dict[JobId, bool]:
    """Return the user's jobs on the clusters of these, with whether each waits in the queue."""
    return {
        JobId(number, cluster): is_queued
        for cluster in {job.cluster for job in jobs}
        for number, is_queued in _active_on(system, user, cluster).items()
    }


def _active_on(system: str, user: str, cluster: str | None) -> dict[str, bool]:
    if system == "pbs":
        server = ["-q", f"@{cluster}"] if cluster else []
        # In this order, a job that starts between the two is not missed.
        queued, active = (
            _listed("qselect", "-s", states, "-u", user, *server)
            for states in (PBS_QUEUED, PBS_ACTIVE)
        )
        return {number: number in queued for number in active}
    if system == "sge":  # the state is in the fifth column; a job with an E in it never starts
        states = {own: "".join(rest[3:4]) for own, rest in _listed("qstat", "-u", user).items()}
        return {number: "q" in state for number, state in states.items() if "E" not in state}
    if system == "lsf":
        jobs = _listed("bjobs", "-noheader", "-o", "jobid stat", "-u", user)
    else:  # without --all, jobs in hidden partitions are left out
        where = [f"--clusters={cluster}"] if cluster else []
        jobs = _listed("squeue", "--all", "--noheader", "--format=%A %t", "--user", user, *where)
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
            command,
            input=text,
            capture_output=True,
            text=True,
            timeout=COMMAND_SECONDS,
            env=_environment_for(command[0]),
        )
    except subprocess.TimeoutExpired:
        raise Refused(f"{command[0]} did not answer in {COMMAND_SECONDS} s") from None
    except OSError as error:
        raise ClusterFault(f"{command[0]} cannot be run: {error}") from None


def _environment_for(program: str) -> dict[str, str]:
    """Withhold credentials from qsub: qstat may show a job's variables to every user."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(SLURM_FILTERS)
        and not (program == "qsub" and SECRET_NAME.search(name))
    }
