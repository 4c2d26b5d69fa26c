"""Local worker processes, which may start before their scheduler does."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from dask.system import CPU_COUNT

from riskgrid_cluster.settings import ONE_THREAD

Process = subprocess.Popen[bytes]
# By default glibc gives each large array back to the system, and pays for its pages again.
KEEP_PAGES = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


def available_cores() -> int:
    """The cores this process may use, within its affinity mask and control group."""
    return CPU_COUNT


@contextmanager
def standing_by(preload: Sequence[str] = ()) -> Iterator[Process]:
    """A plain subprocess that imports Dask and `preload`, and waits to be assigned.

    Dask's own would import the caller's script again, which breaks any without a `__main__` guard.
    """
    paths = os.pathsep.join(path or "." for path in sys.path)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "riskgrid_cluster.worker", *preload],
        env=KEEP_PAGES | dict(os.environ) | ONE_THREAD | {"PYTHONPATH": paths},
        stdin=subprocess.PIPE,
        bufsize=0,
    ) as process:
        try:
            yield process
        finally:
            process.kill()  # a worker holds nothing: its results are in the store


def assign(process: Process, arguments: Sequence[str]) -> Process:
    assert process.stdin
    with suppress(BrokenPipeError):  # it has died, and will be replaced
        process.stdin.write(json.dumps(arguments).encode() + b"\n")
    return process
