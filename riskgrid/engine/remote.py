"""The wrapper of every task on a worker: it refuses other code, and measures the work."""

import pickle
import time
from typing import NamedTuple

from riskgrid.errors import ClusterError
from riskgrid.provenance import code_hash, versions

NUMERICAL = ("numpy", "numba", "polars")


class Measured(NamedTuple):
    seconds: float
    bytes_read: int
    bytes_written: int


def stamp() -> dict[str, str]:
    """What a worker must have in common with the client, to give the same bits."""
    own = {"riskgrid": f"{versions()['riskgrid']} ({code_hash()[:12]})"}
    return own | {name: versions()[name] for name in NUMERICAL}


def perform(sealed: tuple[dict[str, str], bytes]) -> Measured:
    """The task stays pickled until its versions are checked: other code might misread it.

    This function's name and argument must never change, or an older worker could not refuse.
    """
    wanted, payload = sealed
    for name, own in stamp().items():
        if wanted.get(name) != own:
            raise ClusterError(
                f"a worker runs another version of {name}: {own}, not {wanted.get(name)}"
            )
    from riskgrid.store.place import traffic

    function, task = pickle.loads(payload)
    started, read, written = time.perf_counter(), traffic.read, traffic.written
    function(task)
    return Measured(time.perf_counter() - started, traffic.read - read, traffic.written - written)
