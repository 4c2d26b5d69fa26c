"""File locks, by which the runs on a disk know of each other. A killed holder's are freed."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import locket

from riskgrid.clock import HEARTBEAT_SECONDS, tell
from riskgrid.errors import StoreError
from riskgrid.store.place import Place

POLL_SECONDS = 0.5
PRUNING = "pruning"  # no attempt begins while this one is held
UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def lock_file(store: Place, name: str) -> Path:
    (store.path / "locks").mkdir(parents=True, exist_ok=True)
    return store.path / "locks" / name


@contextmanager
def locked(
    store: Place, name: str, holder: str = "", check: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """`holder` says who else may have it, and `check` may raise to end the wait."""
    with ExitStack() as stack:
        tell_at = 0.0
        while not _acquire(stack, store, name, POLL_SECONDS):
            if time.monotonic() >= tell_at:
                file = store / "locks" / name
                tell(
                    "waiting", f"Waiting for {holder}, which holds the lock {file}", lock=str(file)
                )
                tell_at = time.monotonic() + HEARTBEAT_SECONDS
            check()
        yield


def is_held(store: Place, name: str) -> bool:
    with ExitStack() as stack:
        return (store / "locks" / name).exists() and not _acquire(stack, store, name, 0)


def is_abandoned(store: Place, name: str) -> bool:
    """Whether an attempt has left its lock behind, as a killed client does."""
    return (store / "locks" / name).exists() and not is_held(store, name)


def _acquire(stack: ExitStack, store: Place, name: str, seconds: float) -> bool:
    try:
        with suppress(locket.LockError):
            stack.enter_context(locket.lock_file(lock_file(store, name), timeout=seconds))
            return True
    except OSError as error:
        if error.errno in UNSUPPORTED:
            raise StoreError(
                f"the store {store} is on a file system without file locks ({error.strerror});"
                " mount it with them, as by Lustre's option flock, or use another disk or S3"
            ) from None
        raise StoreError(f"cannot write to the store {store}: {error}") from error
    return False
