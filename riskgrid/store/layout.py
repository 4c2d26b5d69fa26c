"""Where things are in a store, and the room in which a run is built."""

import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import locket

from riskgrid.errors import StoreError
from riskgrid.store.manifest import files_in
from riskgrid.store.place import Place
from riskgrid.threads import each

LOCK_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Workspace:
    """One attempt at a run. Nothing in it is finished until it is published."""

    store: Place
    folder: Place  # what the client and the workers share
    staging: Path  # the client's own; on a disk, the same folder

    @property
    def run(self) -> Path:
        return self.staging / "run"

    def within(self, name: str) -> "Workspace":
        """For a pass that has a market of its own."""
        return replace(self, folder=self.folder / name, staging=self.staging / name)

    def share(self, part: str = "") -> None:
        """Let the workers see this part of the run."""
        if not self.store.is_local:
            names = [name for name in files_in(self.run) if name.startswith(part)]
            there = self.folder / "run"
            list(each(lambda name: (there / name).write((self.run / name).read_bytes()), names))


def claim_of(store: Place, name: str) -> Place:
    """In a bucket: the object that names the attempt which is being published."""
    return store / "work" / f"{name}.claim"


@contextmanager
def attempt(store: Place, name: str, check: Callable[[], None]) -> Iterator[Workspace]:
    """On a disk, a second run of the same job waits here; `check` may raise to end its wait."""
    folder = store / "work" / f"{name}.{uuid.uuid4().hex[:12]}"
    try:
        with ExitStack() as stack:
            if store.is_local:
                _lock(stack, store.path / "locks" / name, check)
                for abandoned in (store.path / "work").glob(f"{name}.*"):
                    _clear(Place(str(abandoned)))
                staging = folder.path
                staging.mkdir(parents=True)
            else:
                staging = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="riskgrid-")))
            stack.callback(_clear, folder, unless=claim_of(store, name))
            yield Workspace(store, folder, staging)
    except OSError as error:
        raise StoreError(f"cannot write to the store {store}: {error}") from error


def _lock(stack: ExitStack, path: Path, check: Callable[[], None]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with suppress(locket.LockError):
            return stack.enter_context(locket.lock_file(path, timeout=LOCK_POLL_SECONDS))
        check()


def _clear(folder: Place, unless: Place | None = None) -> None:
    """As far as can be. An attempt that holds the claim stays, for another to finish its copy."""
    with suppress(StoreError):
        with suppress(FileNotFoundError):
            if unless and unless.read().decode() == folder.name:
                return
        folder.remove()
