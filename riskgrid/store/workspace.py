"""The room in which a run is built."""

import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace

from riskgrid.errors import InputError, StoreError
from riskgrid.provenance import sha256
from riskgrid.store import leases
from riskgrid.store.exchange import Exchange
from riskgrid.store.objects import sweep, write_once
from riskgrid.store.place import Place
from riskgrid.threads import each

NAME = "name"  # the file in a workspace that says which run it is for, once that is known
Checksums = dict[str, str]  # SHA-256, by path in the run


@dataclass(frozen=True)
class Workspace:
    """One attempt at a run, which the client and the workers share. Nothing in it is finished
    until it is published."""

    store: Place
    folder: Place
    exchange: Exchange

    @property
    def run(self) -> Place:
        return self.folder / "run"

    def within(self, name: str) -> "Workspace":
        """For a pass whose scenarios are no part of the run."""
        return replace(self, folder=self.folder / name)

    def write(self, group: str, files: Iterable[tuple[str, bytes]]) -> Checksums:
        """Into the run."""
        return write_files(self.store, self.run, group, files)


def write_files(
    store: Place,
    folder: Place,
    group: str,
    files: Iterable[tuple[str, bytes]],
    checksum_of: Callable[[bytes], str] = sha256,
) -> Checksums:
    def write(file: tuple[str, bytes]) -> tuple[str, str]:
        name, data = f"{group}/{file[0]}".removeprefix("/"), file[1]
        write_once(store, folder / name, data, checksum := checksum_of(data))
        return name, checksum

    return dict(map(write, files) if store.is_local else each(write, files))


def claim_of(store: Place, name: str) -> Place:
    """In a bucket: the object that names the attempt which is being published."""
    return store / "work" / f"{name}.claim"


@contextmanager
def attempt(
    store: Place, label: str, check: Callable[[], None] = lambda: None
) -> Iterator[Workspace]:
    """It is cleared afterwards, as is any whose client is known to be dead. `check` may raise to
    end a wait."""
    folder = store / "work" / f"{label}.{uuid.uuid4().hex[:12]}"
    with _writing_to(store), ExitStack() as stack:
        if store.is_local and not store.exists():
            stack.enter_context(_removed_on_refusal(store))
        sign_of_life = stack.enter_context(leases.leased(store, folder.name))
        leases.wait_until_free(store, leases.PRUNING, sign_of_life, "riskgrid prune", check)
        _clear_abandoned(store)
        stack.callback(sweep, store)
        stack.callback(_clear, store, folder)
        (folder / NAME).write(label.encode())
        yield Workspace(store, folder, Exchange(folder))


@contextmanager
def scratch(store: Place | None, label: str) -> Iterator[Place]:
    """Room for working that is thrown away. Without a store, only this machine can see it."""
    if store:
        with attempt(store, label) as workspace:
            yield workspace.folder
    else:
        with tempfile.TemporaryDirectory(prefix="riskgrid-") as folder:
            yield Place(folder)


@contextmanager
def building(workspace: Workspace, name: str, check: Callable[[], None]) -> Iterator[None]:
    """A second run of the same job waits here; `check` may raise to end its wait."""
    (workspace.folder / NAME).write(name.encode())
    with leases.exclusive(workspace.store, name, "another run of this job", check):
        yield


def run_of(folder: Place) -> str:
    """The name of the run that an entry of `work/` is for."""
    with suppress(FileNotFoundError, StoreError):
        return (folder / NAME).read().decode()
    return folder.name.partition(".")[0]


@contextmanager
def _writing_to(store: Place) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"cannot write to the store {store}: {error}") from error


def _clear_abandoned(store: Place) -> None:
    for lease in leases.leases_in(store):
        if lease.has_died:
            _clear(store, store / "work" / lease.name)
            with suppress(StoreError):
                lease.file.remove()


@contextmanager
def _removed_on_refusal(store: Place) -> Iterator[None]:
    """A job that is refused leaves no store where there was none."""
    try:
        yield
    except InputError:
        with suppress(StoreError):
            is_bare = {*store.names()} <= {"work", leases.FOLDER, "history", "objects"}
            if is_bare and not ((store / "work").names() or leases.leases_in(store)):
                store.remove()
        raise


def _clear(store: Place, folder: Place) -> None:
    """As far as can be. An attempt that holds a claim stays, for another to finish its copy."""
    with suppress(StoreError):
        with suppress(FileNotFoundError):
            if claim_of(store, run_of(folder)).read().decode() == folder.name:
                return
        folder.remove()
