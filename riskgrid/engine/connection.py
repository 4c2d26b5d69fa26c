"""Start or join the cluster that a job's settings describe."""

import json
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeVar

from riskgrid.clock import tell
from riskgrid.engine.remote import Raised
from riskgrid.errors import ClusterError, InputError, Problem, RiskgridError, refusal
from riskgrid.outputs import Outputs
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
    from riskgrid_cluster.keys import throw_away_keys
    from riskgrid_cluster.watch import Watch

    with ExitStack() as stack:
        tls = cluster.tls_files()
        if cluster.is_joined:
            opened = connect.join(cluster.scheduler or _address_in_file(cluster, check), tls)
        elif cluster.batch:
            tls = tls or stack.enter_context(throw_away_keys(cluster.logs))
            opened = batch.start_batch(cluster.worker_jobs(), tls)
        else:
            tls = tls or stack.enter_context(throw_away_keys())
            opened = local.start_local(cluster.workers or available_cores(), tls, ready)
        connection = stack.enter_context(opened)
        if cluster.performance_report:
            file = Path(cluster.performance_report)
            draft = Path(stack.enter_context(TemporaryDirectory(prefix="riskgrid-")), file.name)
            start = partial(connect.start_report, connection.client, str(draft))
            if finish := _for_the_report(start):
                stack.callback(_for_the_report, partial(_write_report, finish, draft, file))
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
        except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
            if time.monotonic() > limit:
                raise ClusterError(f"{file} names no scheduler: {error!r}") from None
        check()
        time.sleep(0.1)
    if faults := [Problem(str(file), text) for text in cluster.security_faults(address)]:
        raise InputError(faults)
    return address


def require_reportable(file: Path) -> None:
    """Refuse, before any work is done, a performance report that could not be written."""
    if not find_spec("bokeh"):
        raise refusal("cluster.performance_report", "needs bokeh: install riskgrid[dashboard]")
    _report_outputs(file).require_replaceable([file.name])


def _report_outputs(file: Path) -> Outputs:
    return Outputs(file.parent, f"performance report {file.name}")


def _write_report(finish: Callable[[], None], draft: Path, file: Path) -> None:
    finish()
    _report_outputs(file).write({file.name: draft.read_bytes()})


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
