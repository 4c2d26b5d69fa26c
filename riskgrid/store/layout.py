"""Where things are in a store."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import locket

from riskgrid.errors import StoreError


@dataclass(frozen=True)
class Workspace:
    """A run in the making. It moves to `runs/` whole, so nothing there is ever unfinished."""

    store: Path
    name: str

    @property
    def folder(self) -> Path:
        return self.store / "work" / self.name

    @property
    def run(self) -> Path:
        return self.folder / "run"

    @property
    def destination(self) -> Path:
        return self.store / "runs" / self.name

    @contextmanager
    def occupied(self) -> Iterator[None]:
        """Work here alone: a second run of the same job waits, and then finds the result."""
        try:
            for part in ("runs", "work", "shards", "locks"):
                (self.store / part).mkdir(parents=True, exist_ok=True)
            with locket.lock_file(self.store / "locks" / self.name):
                shutil.rmtree(self.folder, ignore_errors=True)
                self.folder.mkdir()
                try:
                    yield
                finally:
                    shutil.rmtree(self.folder, ignore_errors=True)
        except OSError as error:
            raise StoreError(f"cannot write to the store {self.store}: {error}") from error

    def publish(self) -> None:
        if self.destination.exists():  # only a damaged run is ever replaced
            self.destination.rename(self.folder / "damaged")
        self.run.rename(self.destination)


def write_whole(path: Path, data: bytes) -> None:
    """A reader sees all of the file or none of it."""
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
