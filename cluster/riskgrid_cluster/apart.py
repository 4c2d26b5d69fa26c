"""Call a function in a process of its own, and survive its crashing, hanging or filling the memory.

A helper does the slow imports once, and starts a process for each call.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

import psutil

from riskgrid_cluster import ClusterFault, Ended
from riskgrid_cluster.launcher import process_context
from riskgrid_cluster.processes import environment

POLL_SECONDS = 0.05


class Limits(NamedTuple):
    seconds: float
    memory: int | None  # bytes


@contextmanager
def apart(preload: str, seconds: float) -> Iterator[Callable[[Callable[[], Any]], Any]]:
    """Yields what makes a call, and returns its result or else `Ended`. A call may take these
    seconds, and the memory that the Dask worker around it may."""
    limits, (ours, theirs) = (seconds, _memory_limit()), multiprocessing.Pipe()
    command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), preload]

    def call(function: Callable[[], Any]) -> Any:
        try:
            ours.send((pickle.dumps(function), limits))
            result, error = pickle.loads(ours.recv_bytes())
        except (EOFError, OSError):
            raise ClusterFault("a worker's helper process has ended") from None
        if error:
            raise error
        return result

    with subprocess.Popen(command, env=environment(), pass_fds=[theirs.fileno()]), ours:
        theirs.close()
        yield call


def _memory_limit() -> int | None:
    from distributed import get_worker

    with suppress(ValueError):
        return get_worker().memory_manager.memory_limit
    return None


def _perform(function: bytes, reply: Connection, inherited: Connection) -> None:
    inherited.close()
    try:
        outcome = pickle.dumps((pickle.loads(function)(), None))
    except Exception as error:
        outcome = pickle.dumps((None, error))
    reply.send_bytes(outcome)


def _supervised(function: bytes, limits: Limits, caller: Connection) -> bytes:
    context = process_context()
    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = context.Process(target=_perform, args=[function, theirs, caller])
    child.start()
    theirs.close()
    try:
        if not (reason := _overrun(child.pid, limits, [ours, caller])):
            if caller.poll():  # it says nothing while it waits, so it has gone
                raise EOFError
            with suppress(EOFError, OSError):
                return ours.recv_bytes()
            child.join(limits.seconds)
            reason = _ending(child.exitcode)
        return pickle.dumps((Ended(reason), None))
    finally:
        child.kill()
        child.join()
        ours.close()


def _overrun(pid: int, limits: Limits, pipes: list[Connection]) -> str:
    """Waits until a pipe is ready, or a limit is passed."""
    started = time.monotonic()
    while not wait(pipes, POLL_SECONDS):
        if time.monotonic() - started > limits.seconds:
            return f"did not finish in {limits.seconds:.0f} s (cluster.task_timeout)"
        with suppress(psutil.Error):
            if limits.memory and psutil.Process(pid).memory_info().rss > limits.memory:
                return f"took more than a worker's {limits.memory / 1e9:.1f} GB of memory"
    return ""


def _ending(status: int | None) -> str:
    if status is None or status >= 0:
        return f"ended its process with exit status {status}"
    if status == -signal.SIGKILL:
        return "was killed by SIGKILL, as when memory runs out"
    return f"crashed its process with {signal.Signals(-status).name}"


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the client handles Ctrl-C
    os.dup2(2, 1)  # standard output belongs to the client's result
    caller = Connection(int(sys.argv[1]))
    import_module(sys.argv[2])
    with suppress(EOFError, OSError):
        while True:
            function, limits = caller.recv()
            caller.send_bytes(_supervised(function, Limits(*limits), caller))
    os._exit(0)


if __name__ == "__main__":
    main()
