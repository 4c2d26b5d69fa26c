"""Leases, by which the processes that share a store know of each other.

A lease is a small file that its holder keeps rewriting. File locks would not do: a bucket has none,
and on GPFS or Lustre they may be local to a node. Each process writes its lease before it looks for
others, so of two that start together at least one sees the other.
"""

import json
import os
import random
import re
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil

from riskgrid.clock import HEARTBEAT_SECONDS, tell
from riskgrid.errors import StoreError
from riskgrid.store.place import Place

FOLDER = "leases"
PRUNING = "pruning"  # no attempt begins while this one is held
FILE_NAME = re.compile(r"(.+)\.[0-9a-f]{32}")
RENEWAL_SECONDS = 10.0
# Nobody waits for a holder that has been silent for a minute. Its work is kept for a day, since a
# batch system may only have suspended it.
WAITING_LAPSE, KEEPING_LAPSE = 60.0, 24 * 3600.0
FIRST_PAUSE, LONGEST_PAUSE = 0.02, 0.5  # seconds between two looks


class Lease(NamedTuple):
    name: str  # of what is held
    file: Place
    renewed: float  # by the store's clock
    has_died: bool  # known only of a process on this machine

    def is_live(self, now: float, lapse: float) -> bool:
        return not self.has_died and now - self.renewed < lapse


def leases_in(store: Place) -> list[Lease]:
    """Return every lease, live or not."""
    leases = []
    for file_name, entry in (store / FOLDER).entries().items():
        if parts := FILE_NAME.fullmatch(file_name):
            file = store / FOLDER / file_name
            with suppress(FileNotFoundError):  # it has just been given up
                leases.append(Lease(parts[1], file, entry.modified, _has_died(file)))
    return leases


@contextmanager
def leased(store: Place, name: str) -> Iterator[Place]:
    """Hold a lease on this name, whoever else has one, and yield its file."""
    file = store / FOLDER / f"{name}.{uuid.uuid4().hex}"
    holder = json.dumps({"machine": _machine(), "pid": os.getpid()}).encode()
    released = threading.Event()

    def keep_renewing() -> None:
        while not released.wait(RENEWAL_SECONDS):
            with suppress(StoreError):
                file.write(holder)

    file.write(holder)
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    try:
        renewer.start()
        yield file
    finally:
        released.set()
        renewer.join()
        with suppress(StoreError):  # it will lapse
            file.remove()


@contextmanager
def exclusive(
    store: Place, name: str, rival: str, check: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Be the only holder of this name. `rival` tells a person who else might be, and `check` may
    raise to end the wait."""
    waiting = _Waiting(rival, check)
    while True:
        with leased(store, name) as file:
            if not (holder := _other_holder(store, name, file)):
                yield
                return
        waiting.pause(holder)


def wait_until_free(
    store: Place, name: str, our_lease: Place, rival: str, check: Callable[[], None]
) -> None:
    """Return once nobody holds this name. The other arguments are those of `exclusive`."""
    waiting = _Waiting(rival, check)
    while holder := _other_holder(store, name, our_lease):
        waiting.pause(holder)


def _other_holder(store: Place, name: str, our_lease: Place) -> Lease | None:
    leases = leases_in(store)
    # Our own lease shows the store's clock, which may differ from this machine's.
    now = next((lease.renewed for lease in leases if lease.file == our_lease), time.time())
    others = (lease for lease in leases if lease.name == name and lease.file != our_lease)
    return next((lease for lease in others if lease.is_live(now, WAITING_LAPSE)), None)


class _Waiting:
    def __init__(self, rival: str, check: Callable[[], None]) -> None:
        self._rival, self._check = rival, check
        self._pause, self._tell_at = FIRST_PAUSE, 0.0

    def pause(self, holder: Lease) -> None:
        if time.monotonic() >= self._tell_at:
            message = f"Waiting for {self._rival}, which holds the lease {holder.file}"
            tell("waiting", message, lock=str(holder.file))
            self._tell_at = time.monotonic() + HEARTBEAT_SECONDS
        self._check()
        # At random, or two that gave way to each other would do so again.
        time.sleep(random.SystemRandom().uniform(0, self._pause))
        self._pause = min(2 * self._pause, LONGEST_PAUSE)


def _has_died(file: Place) -> bool:
    try:
        holder = json.loads(file.read())
        if holder["machine"] != _machine():
            return False
        return psutil.Process(holder["pid"]).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, StoreError, ValueError, KeyError, TypeError):
        return False


@cache
def _machine() -> list[str]:
    """Return what two processes must have in common to see each other by process id."""
    identity = [socket.gethostname(), psutil.Process().username()]
    with suppress(OSError):  # containers may share a name, and a kernel
        identity.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        identity.append(str(Path("/proc/self/ns/pid").readlink()))
    return identity
