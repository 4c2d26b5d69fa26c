"""The process that local workers come from, which may start before their scheduler does."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from riskgrid_cluster.settings import ONE_THREAD

Process = subprocess.Popen[bytes]
# By default glibc gives each large array back to the system, and pays for its pages again.
KEEP_PAGES = {
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}
# So does Polars' allocator, from a thread of its own that would rule out forking.
POLARS_PAGES = {"_RJEM_MALLOC_CONF": "dirty_decay_ms:10000,background_thread:false"}
SECONDS_TO_END = 10


def available_cores() -> int:
    """The cores this process may use, within its affinity mask and control group."""
    from dask.system import CPU_COUNT  # Dask is slow to import

    return CPU_COUNT


def environment() -> dict[str, str]:
    """For a process that imports what this one can, and then forks."""
    paths = os.pathsep.join(path or "." for path in sys.path)
    return dict(os.environ) | POLARS_PAGES | ONE_THREAD | {"PYTHONPATH": paths}


@contextmanager
def standing_by(preload: Sequence[str] = ()) -> Iterator[Process]:
    """A plain subprocess that imports Dask and `preload`, and waits to be asked for workers.

    Dask's own would import the caller's script again, which breaks any without a `__main__` guard.
    """
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "riskgrid_cluster.launcher", *preload],
        env=KEEP_PAGES | environment(),
        stdin=subprocess.PIPE,
        bufsize=0,
    ) as launcher:
        try:
            yield launcher
        finally:
            end(launcher)


def ask(launcher: Process, workers: int, lives: int, arguments: Sequence[str]) -> None:
    """For workers that serve with these arguments. Each may fail to start `lives` times."""
    assert launcher.stdin
    with suppress(BrokenPipeError):  # it has died, and will be replaced
        launcher.stdin.write(json.dumps([workers, lives, arguments]).encode() + b"\n")


def end(launcher: Process) -> None:
    """It kills its workers, which hold nothing: their results are in the store."""
    assert launcher.stdin
    with suppress(BrokenPipeError, ValueError):  # it has ended already
        launcher.stdin.write(b"\n")  # a fork of this process may hold the pipe open
    launcher.stdin.close()
    try:
        launcher.wait(SECONDS_TO_END)
    except subprocess.TimeoutExpired:
        launcher.kill()
