"""The wrapper of every task on a worker: it refuses other code, and measures the work."""

import pickle
import sysconfig
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from riskgrid.errors import ClusterError, RiskgridError
from riskgrid.provenance import code_hash, versions
from riskgrid.store.exchange import Exchange, Span, pickled
from riskgrid.store.place import traffic

PERFORM = f"{__name__}:perform"
NUMERICAL = ("numpy", "numba", "scipy", "polars", "holidays")
LARGEST_MESSAGE = 2**15  # bytes; a larger result stays in the store, away from the client
RESULTS_KEPT = 32
Packed = bytes | Span  # a pickle, or where it lies


class Measured(NamedTuple):
    seconds: float
    bytes_read: int
    bytes_written: int


class Awaited(NamedTuple):
    """In a task's arguments: the result of this one among those that it needs."""

    place: int


class Known(NamedTuple):
    """Likewise, the result of a task that has finished already."""

    packed: Packed


class Raised(Exception):
    """Carries one of our own errors to the client. Dask would cut one with a long message, such
    as a list of many bad rows, down to a plain Exception."""

    def __str__(self) -> str:
        return "the task raised an error for the client"

    __repr__ = __str__

    @property
    def error(self) -> RiskgridError:
        return pickle.loads(self.args[0])


def stamp() -> dict[str, str]:
    """What a worker must have in common with the client, to give the same bits."""
    return {
        "riskgrid": f"{versions()['riskgrid']} ({code_hash()[:12]})",
        "python": sysconfig.get_python_version(),
        **{name: versions()[name] for name in NUMERICAL},
    }


def perform(
    sealed: tuple[dict[str, str], bytes], needed: Sequence[tuple[bytes, Any]]
) -> tuple[bytes, tuple[float, int, int]]:
    """The task stays pickled until its versions are checked: other code might misread it.

    This function's name and arguments must never change, or an older worker could not refuse.
    """
    wanted, payload = sealed
    for name, own in stamp().items():
        if wanted.get(name) != own:
            raise ClusterError(
                f"a worker runs another version of {name}: {own}, not {wanted.get(name)}"
            )

    def value(argument: Any) -> Any:
        if isinstance(argument, Awaited):
            return unpack(pickle.loads(needed[argument.place][0]))
        return unpack(argument.packed) if isinstance(argument, Known) else argument

    started, read, written = time.perf_counter(), traffic.read, traffic.written
    exchange, function, arguments = pickle.loads(payload)
    try:
        result = pickled(pack(function(*replaced(arguments, value)), exchange))
    except RiskgridError as error:
        raise Raised(pickled(error)) from None
    return result, (time.perf_counter() - started, traffic.read - read, traffic.written - written)


def pack(value: object, exchange: Exchange) -> Packed:
    if len(data := pickled(value)) <= LARGEST_MESSAGE or not exchange.folder:
        return data
    (span,) = exchange.write([data])
    _in_memory(span).append(value)  # Dask gives the next task to the same worker, if it is free
    return span


def unpack(packed: Packed) -> Any:
    """Many tasks read the same market, and so share one copy, which none may alter."""
    if not isinstance(packed, Span):
        return pickle.loads(packed)
    if not (held := _in_memory(packed)):
        held.append(pickle.loads(packed.read()))
    return held[0]


def forget_results() -> None:
    _in_memory.cache_clear()


@lru_cache(maxsize=RESULTS_KEPT)
def _in_memory(span: Span) -> list[Any]:
    """It holds the result, once this process has made it or read it."""
    return []


def replaced(arguments: Sequence[Any], change: Callable[[Any], Any]) -> list[Any]:
    """Each argument, or each item of one that is a list."""
    return [[*map(change, own)] if type(own) is list else change(own) for own in arguments]
