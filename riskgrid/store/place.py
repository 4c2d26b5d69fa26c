"""A file or folder of a store, on a disk or in a bucket."""

import errno
import glob
import io
import os
import re
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from os import PathLike
from pathlib import Path
from typing import IO, Any, NamedTuple

from riskgrid.errors import RiskgridError, StoreError, refusal

# The extra that installs each scheme's file system for fsspec.
EXTRAS = {"s3": "s3", "gs": "gcs", "gcs": "gcs", "abfs": "azure", "abfss": "azure", "az": "azure"}
SCHEME = re.compile(r"([A-Za-z][\w+]+):/+")  # `Path` turns // into /
BUCKET = re.compile(r"[\w.-]+(@[\w.-]+\.core\.[\w.]+)?")  # Azure may name the account too
PAUSES = (0.1, 0.3, 1.0, 3.0, 0.0)  # seconds after each conflict
ABSENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError)
NFS_MEMORY_SECONDS = 70  # for which its client may remember that a file was not there


class Denied(StoreError):
    """Trying again will not help."""


class Damaged(StoreError):
    """The store answers, and what it holds is not whole."""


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

    url: str  # an absolute path, or such as s3://BUCKET/KEY

    @classmethod
    def of(cls, where: str | PathLike[str], folder: Path = Path()) -> "Place":
        """A relative path starts from `folder`."""
        text = os.fspath(where)
        if not SCHEME.match(text):
            return cls(os.path.realpath(folder / text))
        url = bucket_url(text, "store")
        if glob.has_magic(url):
            raise refusal("store", "cannot have *, ? or [ in a bucket")
        return cls(url)

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Place":
        return Place(f"{self.url}/{name}")

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]

    @property
    def parent(self) -> "Place":
        return Place(self.url.rpartition("/")[0])

    @property
    def is_local(self) -> bool:
        return not SCHEME.match(self.url)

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

    def read_if_listed(self) -> bytes:
        """Read a file that was looked for before another machine wrote it, which NFS may deny."""
        limit = time.monotonic() + NFS_MEMORY_SECONDS
        while self.is_local and time.monotonic() < limit:
            with suppress(FileNotFoundError):
                return self.read()
            if self.name not in self.parent.names():
                break
            time.sleep(PAUSES[0])
        return self.read()

    def write(self, data: bytes, *, is_durable: bool = False) -> None:
        """A reader sees all of the file or none of it. A durable one also outlasts a power cut."""
        with self._trying("write to"):
            if self.is_local:
                _write_whole(self.path, data, is_durable)
            else:
                self._files.pipe_file(self.url, data)
        traffic.written += len(data)

    def make_durable(self) -> None:
        """Have the disk hold all below this folder, and the folder's name."""
        if self.is_local:
            with self._trying("write to"):
                for path in (*self.path.rglob("*"), self.path, self.path.parent):
                    flush_to_disk(path)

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
        return info["size"], str(info.get("ETag") or info.get("etag") or _modified(info))

    def entries(self) -> dict[str, Entry]:
        """Every file below this folder, by its path from there; none, if there is no folder."""
        with suppress(FileNotFoundError), self._trying("read"):
            if self.is_local:
                return dict(_entries_on_disk(self.path))
            files, key = _file_system(self.url)
            return {
                name[len(key) + 1 :]: Entry(info["size"], _modified(info))
                for name, info in files.find(key, detail=True).items()
            }
        return {}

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
        """A store that does not answer is an error, where fsspec would say no."""
        with suppress(FileNotFoundError), self._trying("read"):
            return bool(self.path.stat() if self.is_local else self._files.info(self.url))
        return False

    def is_object(self) -> bool:
        """Tell whether an address in a bucket is that of one object, and not of a folder."""
        with suppress(FileNotFoundError), self._trying("read"):
            info = self._files.info(self.url)
            return (
                info["type"] == "file" and info["size"] > 0
            )  # an empty one may stand for a folder
        return False

    def names(self) -> list[str]:
        """What the folder holds; nothing, if there is no such folder."""
        with suppress(FileNotFoundError), self._trying("read"):
            if self.is_local:
                return sorted(path.name for path in self.path.iterdir())
            listed = self._files.ls(self.url, detail=False)
            return sorted(path.rstrip("/").rpartition("/")[2] for path in listed)
        return []

    def remove(self) -> None:
        with suppress(FileNotFoundError), self._trying("remove from"):
            self._files.rm(self.url, recursive=True)

    @property
    def _files(self) -> Any:
        return _file_system(self.url)[0]

    @contextmanager
    def _trying(self, verb: str) -> Iterator[None]:
        try:
            yield
        except ImportError:
            extra = EXTRAS[self.url.partition(":")[0]]
            raise refusal(self.url, f"needs a further package: install riskgrid[{extra}]") from None
        except RiskgridError:
            raise
        except Exception as error:  # the S3 client has errors of its own
            if isinstance(error, ABSENT) and verb != "write to":
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self.url) from None
            if isinstance(error, PermissionError):
                message = f"permission to {verb} the store at {self.url} is denied: {error}"
                raise Denied(message) from None
            raise StoreError(f"cannot {verb} the store at {self.url}: {error}") from None


def bucket_url(text: str, setting: str) -> str:
    """Return an address in its usual form. A refusal never echoes it: it may hold a password."""
    scheme = SCHEME.match(text)
    key = text[scheme.end() :].rstrip("/") if scheme else ""
    if not (scheme and scheme[1] in EXTRAS and BUCKET.fullmatch(key.partition("/")[0])):
        message = (
            "must be a path, or in s3://, gs:// or abfs://; credentials come from the environment"
        )
        raise refusal(setting, message)
    return f"{scheme[1]}://{key}"


def _file_system(url: str) -> tuple[Any, str]:
    """Return fsspec's file system for an address, and the path in it."""
    import fsspec

    # Other processes write here, so no listing may be remembered.
    if SCHEME.match(url):
        return fsspec.url_to_fs(url, use_listings_cache=False)
    return fsspec.filesystem("file"), url


def _modified(info: dict[str, Any]) -> float:
    """Return when an object was written, for which each cloud has its own key."""
    return (info.get("LastModified") or info.get("last_modified") or info["mtime"]).timestamp()


def _entries_on_disk(folder: Path, prefix: str = "") -> Iterator[tuple[str, Entry]]:
    """Walk a folder. Unlike the libraries' walks, this passes over no error but a vanished file."""
    for entry in list(os.scandir(folder)):
        with suppress(FileNotFoundError):
            if entry.is_dir(follow_symlinks=False):
                yield from _entries_on_disk(Path(entry), f"{prefix}{entry.name}/")
            else:
                status = entry.stat(follow_symlinks=False)
                yield prefix + entry.name, Entry(status.st_size, status.st_mtime)


def _status(error: OSError) -> int | None:
    """Of the HTTP reply behind an error of s3fs's."""
    reply = getattr(error.__cause__, "response", None) or {}
    return reply.get("ResponseMetadata", {}).get("HTTPStatusCode")


def _read_file(path: Path, start: int | None, stop: int | None) -> bytes:
    try:
        file = path.open("rb")
    except FileNotFoundError:
        os.scandir(path.parent).close()  # this makes NFS ask its server again
        file = path.open("rb")
    with file:
        return file.read(-1 if stop is None else stop - file.seek(start or 0))


def _write_whole(path: Path, data: bytes, is_durable: bool) -> None:
    new_folders = list(takewhile(lambda folder: not folder.exists(), path.parents))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(data)
        if is_durable:
            flush_to_disk(partial)
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    if is_durable:
        for named in (path, *new_folders):
            flush_to_disk(named.parent)


def flush_to_disk(path: Path) -> None:
    """Have the disk hold a file's content, or a folder's names."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (
            errno.EINVAL,
            errno.ENOTSUP,
        ):  # not every file system flushes folders
            raise
    finally:
        os.close(descriptor)
