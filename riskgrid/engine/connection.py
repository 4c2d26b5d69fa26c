"""Start or join the cluster that a job's settings describe."""

import json
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from riskgrid.clock import tell
from riskgrid.engine.remote import Raised
from riskgrid.errors import ClusterError, InputError, Problem, RiskgridError
from riskgrid.settings.cluster import Cluster
from riskgrid_cluster import ClusterFault
from riskgrid_cluster.processes import Process, available_cores

if TYPE_CHECKING:
    from riskgrid_cluster.watch import Watch

REPORT_SECONDS = 60
Result = TypeVar("Result")


@contextmanager
def watched(
    cluster: Cluster, check: Callable[[], None], ready: Process | None
) -> Iterator["Watch"]:
    """`check` is called while waiting. `ready` is a launcher of local workers, standing by."""
    from riskgrid_cluster import batch, connect, local  # Dask is slow to import
    from riskgrid_cluster.watch import Watch

    tls = cluster.tls_files()
    if cluster.batch:
        opened = batch.start_batch(cluster.worker_jobs(), tls)
    elif cluster.is_joined:
        opened = connect.join(cluster.scheduler or _address_in_file(cluster, check), tls)
    else:
        opened = local.start_local(cluster.workers or available_cores(), tls, ready)
    with opened as connection, ExitStack() as stack:
        if cluster.performance_report:
            start = partial(connect.start_report, connection.client, cluster.performance_report)
            if write := _for_the_report(start):
                stack.callback(_for_the_report, write)
        yield Watch(connection, cluster.patience(), check)


@contextmanager
def cluster_faults() -> Iterator[None]:
    try:
        yield
    except RiskgridError:
        raise
    except Raised as raised:
        raise raised.error from None
    except ClusterFault as error:
        raise ClusterError(str(error)) from error
    except ModuleNotFoundError as error:
        message = f"a worker runs another version of riskgrid, or lacks a package: {error}"
        raise ClusterError(message) from error
    except Exception as error:  # such as a worker without memory
        raise ClusterError(f"the cluster failed: {error!r}") from error


def _address_in_file(cluster: Cluster, check: Callable[[], None]) -> str:
    """A scheduler that is still starting has not written its file yet."""
    file = Path(cluster.scheduler_file or "")
    limit = time.monotonic() + cluster.worker_timeout.total_seconds()
    while True:
        try:
            address = str(json.loads(file.read_text())["address"])
            break
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() > limit:
                raise ClusterError(f"{file} names no scheduler: {error!r}") from None
        check()
        time.sleep(0.1)
    if faults := [Problem(str(file), text) for text in cluster.security_faults(address)]:
        raise InputError(faults)
    return address


def _for_the_report(step: Callable[[], Result]) -> Result | None:
    """A report that cannot be made must not cost the run, nor hold it up for long."""
    results, faults = list[Result](), ["the scheduler did not answer"]

    def attempt() -> None:
        try:
            results.append(step())
        except Exception as error:
            faults[0] = repr(error)

    (thread := threading.Thread(target=attempt, daemon=True)).start()
    thread.join(REPORT_SECONDS)
    if results:
        return results[0]
    tell("warning", f"the performance report was not written: {faults[0]}", logging.WARNING)
    return None
