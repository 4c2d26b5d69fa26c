"""Note the files that a plug-in reads, so that no result outlives a change to one.

Python tells an audit hook of each file that is opened, and the stack shows who asked for it.
"""

import glob
import hashlib
import os
import stat
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, wraps
from importlib.util import source_from_cache
from itertools import takewhile
from pathlib import Path
from types import FrameType
from typing import Any
from urllib.parse import unquote, urlsplit

import polars as pl

from riskgrid.provenance import PACKAGES, fingerprint, package_folders

Digests = dict[str, str | None]  # by path, or by LISTING and a pattern; None if it is not there
LISTING = "names in "
# These describe the machine, or are a compiler's cache.
NO_DATA = ("/proc/", "/sys/", "/dev/", "/etc/ssl/", "/etc/pki/", "/usr/share/zoneinfo/")
CACHE_SUFFIXES = (".nbi", ".nbc")
WRITING = os.O_WRONLY | os.O_CREAT  # a file that is opened to be updated is an input too
POOL_THREADS = ("ThreadPoolExecutor", "Thread-", "asyncio", "zarr", "fsspec")
LOG_SUFFIX = "-wal"  # beside a database of SQLite, its changes that are not yet merged
POLARS_EVENT = "riskgrid.polars"
POLARS_READERS = ("csv", "parquet", "ipc", "ipc_stream", "json", "ndjson", "excel", "ods", "avro")
_LISTING_FILES = threading.local()


@dataclass(eq=False)
class Reads:
    """What one plug-in's code has read in this process, as it was when first read."""

    code: set[str]  # the files of that code, which have a hash of their own
    digests: Digests = field(default_factory=dict)
    written: set[str] = field(default_factory=set)  # its logs and scratch, which are no input

    def note(self, name: str) -> None:
        is_its_output = not self.written.isdisjoint([name, *map(str, Path(name).parents)])
        if not (name in self.digests or name in self.code or is_its_output):
            self.digests[name] = digest_of(name)

    def owns(self, frame: FrameType) -> bool:
        file = frame.f_code.co_filename
        return file in self.code or file in self.digests


WATCHED: list[Reads] = []


def digest_of(name: str) -> str | None:
    """Hash a file, or the names that match a pattern."""
    if name.startswith(LISTING):
        _LISTING_FILES.now = True
        try:
            return fingerprint(sorted(glob.glob(name.removeprefix(LISTING), recursive=True)))  # noqa: PTH207
        finally:
            _LISTING_FILES.now = False
    with suppress(OSError, ValueError):
        status = Path(name).stat()
        is_idle_log = name.endswith(LOG_SUFFIX) and not status.st_size  # a reader makes one too
        if stat.S_ISREG(status.st_mode) and not is_idle_log:
            return _hashed(name, status.st_ino, status.st_size, status.st_ctime_ns)
    return None


def changed(digests: Mapping[str, str | None]) -> list[str]:
    """Return those of these files that are no longer as they were."""
    return [name for name, digest in dict(digests).items() if digest_of(name) != digest]


def is_library(path: str) -> bool:
    """Tell whether a file is part of Python, of an installed package or of riskgrid."""
    is_installed = "/site-packages/" in path or "/dist-packages/" in path
    return is_installed or path.startswith(_library_folders())


def watch(reads: Reads) -> None:
    _install_hooks()
    WATCHED.append(reads)


@lru_cache(maxsize=2**16)
def _hashed(path: str, *version: int) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def _library_folders() -> tuple[str, ...]:
    return tuple(f"{folder}/" for folder in (sysconfig.get_path("stdlib"), *package_folders()))


@cache
def _install_hooks() -> None:
    sys.addaudithook(_on_event)
    # Polars opens files without Python's knowledge, and every plug-in has it to hand.
    for name in (f"{verb}_{kind}" for verb in ("read", "scan") for kind in POLARS_READERS):
        if hasattr(pl, name):
            setattr(pl, name, _audited(getattr(pl, name)))


def _audited(reader: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(reader)
    def audited_reader(source: Any, *arguments: Any, **options: Any) -> Any:
        for path in source if isinstance(source, list | tuple) else [source]:
            sys.audit(POLARS_EVENT, path)
        return reader(source, *arguments, **options)

    audited_reader.__module__ = pl.__name__  # where pickle will find it
    return audited_reader


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _NAMES_IN or getattr(_LISTING_FILES, "now", False):
        return
    callers = list(_callers(sys._getframe(2 if event == POLARS_EVENT else 1)))
    inner = _below_riskgrid(callers)
    is_outside, thread = len(inner) == len(callers), threading.current_thread()
    if is_outside and thread is threading.main_thread():
        return  # the bank's own program is at work, and not riskgrid
    askers = inner
    if is_outside and thread.name.startswith(POOL_THREADS):  # it reads for another thread
        stacks = sys._current_frames().values()
        askers = [frame for top in stacks for frame in _below_riskgrid(_callers(top))]
    for reads in [reads for reads in WATCHED if any(map(reads.owns, askers))]:
        between = takewhile(lambda frame: not reads.owns(frame), inner)  # noqa: B023
        is_importing = any("importlib._boot" in frame.f_code.co_filename for frame in between)
        with suppress(TypeError, ValueError):  # it names no path, but a descriptor or a buffer
            if event == "tempfile.mkdtemp" or (event == "open" and arguments[2] & WRITING):
                reads.written.add(path := _absolute(arguments[0]))
                reads.digests.pop(path, None)
                continue
            for name in _NAMES_IN[event](*arguments):
                if _is_input(name, is_importing):
                    reads.note(name)


def _callers(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


def _below_riskgrid(callers: Iterable[FrameType]) -> list[FrameType]:
    """Return the frames that riskgrid's innermost one has led to, or all if there is none."""
    return list(takewhile(lambda frame: _package_of(frame) not in PACKAGES, callers))


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _is_input(name: str, is_importing: bool) -> bool:
    """An import reads code. Whatever else a library reads on import is the library's affair."""
    path = name.removeprefix(LISTING)
    if is_library(path) or path.startswith(NO_DATA) or path.endswith(CACHE_SUFFIXES):
        return False
    return not is_importing or name.endswith((".py", ".so"))


def _absolute(path: Any) -> str:
    return os.path.abspath(os.fsdecode(path))  # noqa: PTH100 (a link may come to point elsewhere)


def _file(path: Any, *_: Any) -> Iterable[str]:
    name = _absolute(path)
    return [source_from_cache(name) if name.endswith(".pyc") else name]


def _database(name: Any) -> Iterable[str]:
    text = os.fsdecode(name)
    path = _absolute(unquote(urlsplit(text).path) if text.startswith("file:") else text)
    return [path, path + LOG_SUFFIX]


def _listing(folder: Any, pattern: Any = "*") -> Iterable[str]:
    return [f"{LISTING}{glob.escape(_absolute(folder or '.'))}/{pattern}"]


def _files_for_polars(source: Any) -> Iterable[str]:
    path = _absolute(source)
    pattern = f"{glob.escape(path)}/**" if Path(path).is_dir() else path
    if Path(path).is_file() or not glob.has_magic(pattern):
        return [path]
    return [LISTING + pattern, *glob.glob(pattern, recursive=True)]  # noqa: PTH207


# For each of Python's audit events, the names that its arguments read.
_NAMES_IN: dict[str, Callable[..., Iterable[str]]] = {
    "open": _file,
    "import": lambda module, file, *_: _file(file),  # it has a file only for compiled code
    "sqlite3.connect": _database,
    "ctypes.dlopen": lambda library: _file(library) if "/" in os.fsdecode(library) else [],
    "os.listdir": _listing,
    "pathlib.Path.glob": _listing,
    "pathlib.Path.rglob": lambda folder, pattern: _listing(folder, f"**/{pattern}"),
    "glob.glob": lambda pattern, *_: [LISTING + _absolute(pattern)],
    "tempfile.mkdtemp": lambda folder: [],
    POLARS_EVENT: _files_for_polars,
}
