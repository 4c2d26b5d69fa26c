"""A file or folder of a store, on a disk or in a bucket."""

import errno
import io
import os
import re
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO, Any, NamedTuple

from riskgrid.errors import StoreError, refusal

BUCKET = "s3://"
PAUSES = (0.1, 0.3, 1.0, 3.0, 0.0)  # seconds after each conflict
ABSENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError)


class Denied(StoreError):
    """Trying again will not help."""


class Entry(NamedTuple):
    size: int
    modified: float  # in seconds since 1970


class Traffic(threading.local):
    """The bytes that this thread has moved."""

    read = written = 0


traffic = Traffic()


@dataclass(frozen=True)
class Place:
    """A missing file is a FileNotFoundError; every other failure is a StoreError."""

    url: str  # an absolute path, or s3://BUCKET/KEY

    @classmethod
    def of(cls, where: str | PathLike[str], folder: Path = Path()) -> "Place":
        """A relative path starts from `folder`."""
        text = os.fspath(where)
        scheme = re.match(r"([A-Za-z][\w+]+):/+", text)  # `Path` turns // into /
        if not scheme:
            return cls(str((folder / text).resolve()))
        key = text[scheme.end() :].rstrip("/")
        if scheme[1] != "s3" or not re.fullmatch(r"[\w.-]+(/[^@?*\[]*)?", key):
            # Not echoed: it may hold a password.
            message = (
                "must be a folder or s3://BUCKET/PREFIX; credentials come from the environment"
            )
            raise refusal("store", message)
        return cls(BUCKET + key)

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Place":
        return Place(f"{self.url}/{name}")

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]

    @property
    def is_local(self) -> bool:
        return not self.url.startswith(BUCKET)

    @property
    def path(self) -> Path:
        assert self.is_local
        return Path(self.url)

    def read(self, start: int | None = None, stop: int | None = None) -> bytes:
        with self._trying("read"):
            data = (
                _read_file(self.path, start, stop)
                if self.is_local
                else self._files.cat_file(self.url, start=start, end=stop)
            )
        traffic.read += len(data)
        return data

    def write(self, data: bytes) -> None:
        """A reader sees all of the file or none of it."""
        with self._trying("write to"):
            if self.is_local:
                _write_whole(self.path, data)
            else:
                self._files.pipe_file(self.url, data)
        traffic.written += len(data)

    def upload(self, file: Path) -> None:
        """A copy of a file on this machine, which is never in memory whole."""
        with self._trying("write to"):
            if self.is_local:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            self._files.put_file(str(file), self.url)

    def open(self) -> IO[bytes]:
        with self._trying("read"):
            if self.is_local:
                return self.path.open("rb")
            stream = self._files.open(self.url, "rb")
            return io.BufferedReader(stream)  # s3fs's own lacks some methods

    def stamp(self) -> tuple[int, str]:
        """Its size, and what changes whenever it is written."""
        with self._trying("read"):
            if self.is_local:
                status = self.path.stat()
                return status.st_size, str(status.st_mtime)
            info = self._files.info(self.url)
        return info["size"], str(info.get("ETag") or info.get("mtime"))

    def entries(self) -> dict[str, Entry]:
        """Every file below this folder, by its path from there."""
        with self._trying("read"):
            found = self._files.find(self.url, detail=True)
        start = len(self.url.removeprefix(BUCKET)) + 1
        return {
            name[start:]: Entry(
                own["size"], own["mtime"] if self.is_local else own["LastModified"].timestamp()
            )
            for name, own in found.items()
        }

    def lacking(self, names: Iterable[str]) -> set[str]:
        """Those of these files below it that are not there. A bucket is quicker listed whole."""
        if not self.is_local:
            return {*names} - self.entries().keys()
        with self._trying("read"):
            return {name for name in names if not (self.path / name).is_file()}

    def create(self, data: bytes) -> None:
        """Write, unless the object exists. Of several writers at once, one succeeds; S3 may answer
        the others 409, and asks them to try again."""
        with self._trying("write to"):
            for pause in PAUSES:
                try:
                    self._files.pipe_file(self.url, data, mode="create")
                    return
                except OSError as error:
                    if isinstance(error, FileExistsError) or _status(error) == 412:
                        return
                    if _status(error) != 409 or not pause:
                        raise
                    time.sleep(pause)

    def copy_to(self, other: "Place") -> None:
        with self._trying("copy within"):
            self._files.cp_file(self.url, other.url)

    def exists(self) -> bool:
        with self._trying("read"):
            return self._files.exists(self.url)

    def names(self) -> list[str]:
        """What the folder holds; nothing, if there is no such folder."""
        with suppress(FileNotFoundError), self._trying("read"):
            listed = self._files.ls(self.url, detail=False)
            return sorted(path.rstrip("/").rpartition("/")[2] for path in listed)
        return []

    def remove(self) -> None:
        with suppress(FileNotFoundError), self._trying("remove from"):
            self._files.rm(self.url, recursive=True)

    @property
    def _files(self) -> Any:
        import fsspec

        # Other processes write here, so no listing may be remembered.
        return fsspec.filesystem("file" if self.is_local else "s3", use_listings_cache=False)

    @contextmanager
    def _trying(self, verb: str) -> Iterator[None]:
        try:
            yield
        except ImportError:
            raise refusal(self.url, "needs s3fs: install riskgrid[s3]") from None
        except Exception as error:  # the S3 client has errors of its own
            if isinstance(error, ABSENT) and verb != "write to":
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self.url) from None
            if isinstance(error, PermissionError):
                message = f"permission to {verb} the store at {self.url} is denied: {error}"
                raise Denied(message) from None
            raise StoreError(f"cannot {verb} the store at {self.url}: {error}") from None


def _status(error: OSError) -> int | None:
    """Of the HTTP reply behind an error of s3fs's."""
    reply = getattr(error.__cause__, "response", None) or {}
    return reply.get("ResponseMetadata", {}).get("HTTPStatusCode")


def _read_file(path: Path, start: int | None, stop: int | None) -> bytes:
    with path.open("rb") as file:
        return file.read(-1 if stop is None else stop - file.seek(start or 0))


def _write_whole(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
