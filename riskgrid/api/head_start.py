"""Local workers do their imports on another core while the client does its own."""

from collections.abc import Iterator
from contextlib import contextmanager

from riskgrid_cluster.processes import Process, end, standing_by

PRELOAD = ["riskgrid.engine.preload"]
_early: list[Process] = []


@contextmanager
def head_start() -> Iterator[None]:
    """For the command, which can start them before it has imported enough to read the job."""
    with standing_by(PRELOAD) as started:
        _early.append(started)
        try:
            yield
        finally:
            _early.clear()


@contextmanager
def nursery(*, is_wanted: bool) -> Iterator[Process | None]:
    """The one that had a head start, or else a new one."""
    if _early:
        started = _early.pop()
        if not is_wanted:
            end(started)
        yield started if is_wanted else None
    elif is_wanted:
        with standing_by(PRELOAD) as started:
            yield started
    else:
        yield None
