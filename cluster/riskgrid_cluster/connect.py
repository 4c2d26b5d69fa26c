"""A client on a scheduler that is either started here or already running."""

import logging
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask
from distributed import Client, LocalCluster, Security, performance_report

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.settings import LOOPBACK, Tls

CONNECT_SECONDS, CLOSE_SECONDS = 10, 3
# By default each Dask process wakes a hundred times a second, to watch itself.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "2s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.client.scheduler-info-interval": "60s",
    "distributed.scheduler.active-memory-manager.interval": "60s",  # results are small
}
# Dask's HTTP ports have no login, and would show any user of the machine a run's logs and tasks.
NO_PAGES: dict[str, list[str]] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
SHARE_OF_AGE = 0.1
LONGEST_PAUSE = 5.0  # seconds, as between a large cluster's heartbeats


def pause(age: float) -> float:
    """Between routine messages. In a long run they are most of the client's work, and a few
    seconds' delay matters little."""
    return min(SHARE_OF_AGE * age, LONGEST_PAUSE)


class Backlog(NamedTuple):
    queued: int = 0  # batch jobs that wait for their turn
    trouble: str = ""  # why a job was last refused, or lost


@dataclass(frozen=True)
class Connection:
    client: Client
    # Told now and then how many tasks are unfinished, so that it can replace or add workers.
    tend: Callable[[int], Backlog] = lambda unfinished: Backlog()
    kill: Callable[[int], None] = lambda pid: None  # a worker's process, if it was started here


@contextmanager
def join(address: str, tls: Tls | None = None) -> Iterator[Connection]:
    """Connect to a running scheduler, and leave it running."""
    try:
        client = Client(
            address, timeout=CONNECT_SECONDS, security=security(tls), set_as_default=False
        )
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        reason = f"{error} ({error.__cause__})" if error.__cause__ else error
        raise ClusterFault(f"cannot reach a Dask scheduler at {address}: {reason}") from error
    try:
        _require_our_python(client)
        yield Connection(client)
    finally:
        with suppress(TimeoutError):  # the scheduler may have stopped
            client.close(CLOSE_SECONDS)


def _require_our_python(client: Client) -> None:
    """Refuse a scheduler that could not run our bytecode, in which functions travel to it."""
    try:
        versions = client.sync(client.scheduler.versions, callback_timeout=CONNECT_SECONDS)
    except OSError as error:
        raise ClusterFault(f"the scheduler is lost: {error!r}") from error
    theirs = ".".join(versions["host"]["python"].split(".")[:2])
    if theirs != (ours := sysconfig.get_python_version()):
        raise ClusterFault(f"the scheduler runs another version of python: {theirs}, not {ours}")


@contextmanager
def start_scheduler(tls: Tls | None, **listen: Any) -> Iterator[Client]:
    """A scheduler in this process; `listen` is its `host` or `interface`, and its `port`."""
    with ExitStack() as stack:
        try:
            with dask.config.set(QUIET | NO_PAGES):
                cluster = LocalCluster(
                    n_workers=0,
                    protocol="tls://" if tls else "tcp://",
                    security=security(tls),
                    # The HTTP port opens even without a dashboard, by default on every interface.
                    dashboard_address=f"{LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False, "port": listen.pop("port", 0)},
                    silence_logs=logging.CRITICAL,
                    scheduler_sync_interval=3600,  # seconds between tellings of the cluster's name
                    **listen,
                )
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterFault(f"cannot start a Dask scheduler: {error}") from error
        stack.enter_context(cluster)
        with dask.config.set(QUIET):
            client = Client(cluster, set_as_default=False)
        yield stack.enter_context(client)


def security(tls: Tls | None) -> Security:
    if tls is None:
        return Security()
    files = {
        f"tls_{role}_{part}": file
        for role in ("client", "scheduler", "worker")
        for part, file in (("cert", tls.certificate), ("key", tls.key))
    }
    return Security(require_encryption=True, tls_ca_file=tls.authority, **files)


def start_report(client: Client, file: str) -> Callable[[], None]:
    """Returns a function that writes Dask's performance report, of the tasks run by then."""
    report = performance_report(file, mode="inline")
    with client.as_current():
        report.__enter__()

    def write() -> None:
        with client.as_current():
            report.__exit__(None, None, None)

    return write
