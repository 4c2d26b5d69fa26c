"""Where a cluster runs, as plain data. Importing this does not import Dask."""

import ipaddress
import re
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import urlsplit

LOOPBACK = "127.0.0.1"
# One worker a core already fills the machine; libraries must not add threads of their own.
ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

SECRET_NAME = re.compile(r"SECRET|TOKEN|PASSWORD|ACCESS_KEY|ACCOUNT_KEY|CONNECTION_STRING", re.I)
# A batch system reads its directives line by line, whatever quotation marks the shell would see.
LINE_BREAKING = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# No quoting protects these within a directive on every system.
ENDS_A_DIRECTIVES_VALUE = re.compile(r'["\\$`]')


class Tls(NamedTuple):
    """Paths of PEM files. Each end proves itself with a certificate that `authority` signed."""

    authority: str
    certificate: str
    key: str


class Patience(NamedTuple):
    """How many seconds to wait."""

    workers: float = 600  # with none, and none in a queue
    queue: float = 6 * 3600  # with none, while their jobs are in a queue
    scheduler: float = 60  # for an answer


@dataclass(frozen=True)
class Resources:
    """What one job asks of a batch system."""

    system: str  # slurm, pbs, lsf or sge
    cores: int
    memory: str
    walltime: int  # seconds
    python: str
    logs: str
    queue: str | None = None
    account: str | None = None
    directives: list[str] = field(default_factory=list)
    prologue: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Batch:
    """Workers in the jobs of a batch system, one a core."""

    resources: Resources
    fewest: int
    most: int
    lifetime: int  # seconds, by which a worker retires
    host: str | None = None  # the scheduler's
    interface: str | None = None
    port: int = 0


def is_loopback(address: str) -> bool:
    """A name other than localhost may resolve to anything, and so does not count."""
    host = urlsplit(address if "://" in address else f"//{address}").hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
