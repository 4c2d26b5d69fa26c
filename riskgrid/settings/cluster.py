"""The job's `[cluster]` table."""

import datetime as dt
import re
import ssl
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from riskgrid.tables.toml_files import JobSection
from riskgrid_cluster.settings import (
    ENDS_A_DIRECTIVES_VALUE,
    LINE_BREAKING,
    Batch,
    Patience,
    Resources,
    Tls,
    is_loopback,
)

UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
LEAST_ANSWER_SECONDS = 10  # that a busy scheduler is given
MOST_WORKERS = 100_000
LINE = r"^[^\r\n]+$"
ENCRYPTED = ("tls://", "wss://", "gateway://")
PRELOAD = ["riskgrid.job.preload"]  # what local workers import before they are forked
# The keys that say where the workers are; the rest hold wherever they are.
PLACES = ("batch", "scheduler", "scheduler_file")
FOR_BATCH = {
    *("min_workers", "cores", "memory", "walltime", "retire_before", "queue", "account"),
    *("directives", "prologue", "python", "logs", "host", "interface", "port", "client"),
    "queue_timeout",
}


def duration(value: Any) -> Any:
    if not isinstance(value, str | int | float) or isinstance(value, bool):
        return value
    if match := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([smhd]?)", str(value)):
        return dt.timedelta(**{UNITS[match[2] or "s"]: float(match[1])})
    if match := re.fullmatch(r"(\d{1,4}):([0-5]\d):([0-5]\d)", str(value)):
        hours, minutes, seconds = map(int, match.groups())
        return dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    raise ValueError(f"'{value}' is not a duration such as 90s, 45m, 2h or 01:30:00")


def _deadline(value: Any) -> Any:
    if isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d[T ]", value):
        value = dt.datetime.fromisoformat(value)
    if isinstance(value, dt.datetime) and not 1970 < value.year < 3000:
        raise ValueError(f"{value.year} is no year for a deadline")
    # 06:30:00 could be a time of day or a length of time.
    if not isinstance(value, dt.datetime | dt.timedelta) and re.search(r"[:-]", str(value)):
        raise ValueError("give a duration such as 45m, or a moment such as 2026-01-05T06:30:00")
    return duration(value)


Duration = Annotated[dt.timedelta, BeforeValidator(duration), Field(gt=dt.timedelta(0))]
Memory = Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[kKMGT]i?B$")]
Line = Annotated[str, Field(pattern=LINE)]


class TlsFiles(JobSection):
    ca: str
    certificate: str
    key: str


class ClientJob(JobSection):
    """What `submit` asks for, to read the inputs and run the scheduler."""

    cores: int = Field(default=2, ge=1)
    memory: Memory = "8GB"
    walltime: Duration = dt.timedelta(hours=4)


class Cluster(JobSection):
    workers: int | None = Field(default=None, ge=1, le=MOST_WORKERS)
    scheduler: str | None = None
    scheduler_file: str | None = None
    batch: Literal["slurm", "pbs", "lsf", "sge"] | None = None
    tls: TlsFiles | None = None
    insecure: bool = False
    worker_timeout: Duration = dt.timedelta(minutes=10)
    task_timeout: Duration | None = None
    deadline: Annotated[dt.timedelta | dt.datetime, BeforeValidator(_deadline)] | None = None
    performance_report: str | None = None

    min_workers: int | None = Field(default=None, ge=0)
    cores: int = Field(default=1, ge=1)
    memory: Memory | None = None
    walltime: Duration = dt.timedelta(hours=1)
    retire_before: Duration = dt.timedelta(minutes=2)
    queue_timeout: Duration = dt.timedelta(hours=6)
    queue: Line | None = None
    account: Line | None = None
    directives: list[Line] = []
    prologue: list[str] = []
    python: str = sys.executable
    logs: str = "riskgrid-logs"
    host: str | None = None
    interface: str | None = None
    port: int = Field(default=0, ge=0, le=65535)
    client: ClientJob = ClientJob()

    @property
    def is_joined(self) -> bool:
        return bool(self.scheduler or self.scheduler_file)

    @property
    def is_local(self) -> bool:
        return not (self.batch or self.is_joined)

    @property
    def is_named(self) -> bool:
        """Or else riskgrid chooses where the work is done."""
        return bool(self.workers or self.batch or self.is_joined or self.performance_report)

    def beside(self, job_file: Path) -> "Cluster":
        """With every path made absolute, since workers start elsewhere."""

        def located(section: JobSection, *keys: str) -> dict[str, Any]:
            paths = {key: getattr(section, key) for key in keys}
            return {key: str((job_file.parent / p).absolute()) for key, p in paths.items() if p}

        changes = located(self, "scheduler_file", "performance_report", "logs")
        if self.tls:
            changes["tls"] = TlsFiles(**located(self.tls, *TlsFiles.model_fields))
        return self.model_copy(update=changes)

    def contradictions(self) -> Iterator[str]:
        places = [key for key in PLACES if getattr(self, key)]
        if len(places) > 1:
            yield f"cluster: give one of {' and '.join(places)}"
        if self.workers and self.is_joined:
            yield "cluster.workers has no use with a scheduler that is already running"
        if self.batch:
            yield from self._batch_faults()
        else:
            unused = sorted(FOR_BATCH & self.model_fields_set)
            yield from (f"cluster.{key} has no use without cluster.batch" for key in unused)

    def _batch_faults(self) -> Iterator[str]:
        if (self.min_workers or 0) > (self.workers or self.cores):
            yield "cluster.min_workers is more than cluster.workers"
        if self.retire_before >= self.walltime:
            yield "cluster.retire_before must be shorter than cluster.walltime"
        if self.host and self.interface:
            yield "cluster: give one of host and interface"

    def security_faults(self, address: str | None = None) -> Iterator[str]:
        """`address` is that of a scheduler to join, if a file gave it."""
        address = address or self.scheduler
        if address and "@" in address:
            yield "a scheduler's address takes no user name or password"
            return
        if address and address.startswith(ENCRYPTED) != bool(self.tls):
            schemes = ", ".join(ENCRYPTED)
            yield f"cluster.tls and an address in {schemes} each need the other: {address}"
        elif self.tls:
            yield from _unusable(self.tls)
        elif address and not (self.insecure or is_loopback(address)):
            yield (
                "the scheduler is beyond loopback, where whoever connects can run code:"
                " give cluster.tls, or set cluster.insecure = true"
            )
        if self.batch:
            yield from self._script_faults()

    def _script_faults(self) -> Iterator[str]:
        in_directives = {key: getattr(self, key) for key in ("logs", "queue", "account")}
        in_commands = {key: getattr(self, key) for key in ("python", "host", "interface")}
        if self.tls:
            in_commands |= {f"tls.{key}": path for key, path in self.tls}
        yield from script_faults(
            {f"cluster.{key}": text for key, text in (in_directives | in_commands).items() if text}
        )
        for key, text in in_directives.items():
            if mark := ENDS_A_DIRECTIVES_VALUE.search(text or ""):
                yield f"cluster.{key} cannot have {mark[0]} in a batch system's directive: {text!r}"

    def patience(self) -> Patience:
        workers = self.worker_timeout.total_seconds()
        scheduler = min(max(workers, LEAST_ANSWER_SECONDS), Patience().scheduler)
        return Patience(workers, self.queue_timeout.total_seconds(), scheduler)

    def tls_files(self) -> Tls | None:
        return Tls(self.tls.ca, self.tls.certificate, self.tls.key) if self.tls else None

    def resources(self, cores: int, memory: str, walltime: dt.timedelta) -> Resources:
        assert self.batch
        return Resources(
            self.batch,
            cores,
            memory,
            int(walltime.total_seconds()),
            self.python,
            self.logs,
            self.queue,
            self.account,
            self.directives,
            self.prologue,
        )

    def worker_jobs(self) -> Batch:
        most = self.workers or self.cores
        return Batch(
            self.resources(self.cores, self.memory or f"{2 * self.cores}GB", self.walltime),
            most if self.min_workers is None else self.min_workers,
            most,
            int((self.walltime - self.retire_before).total_seconds()),
            self.host,
            self.interface,
            self.port,
        )


def script_faults(texts: Mapping[str, str]) -> Iterator[str]:
    """Name those of these texts that would start a line of their own in a batch script."""
    for name, text in texts.items():
        if LINE_BREAKING.search(text):
            yield f"{name} has a line break or control character, which no batch script can hold"


def _unusable(tls: TlsFiles) -> Iterator[str]:
    try:
        context = ssl.create_default_context(cafile=tls.ca)
        context.load_cert_chain(tls.certificate, tls.key, password=lambda: "")
    except OSError as error:  # a key pasted in place of its path must not be echoed
        reason = error.strerror or "not readable"
        yield f"cluster.tls needs the paths of three PEM files, with no passphrase: {reason}"
