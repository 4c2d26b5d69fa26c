"""The files that a path, a glob or a folder stands for, and the columns in their folders' names.

The libraries' globs pass over linked and unreadable folders in silence, and so would lose trades.
"""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import partial
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from riskgrid.errors import StoreError, refusal
from riskgrid.store.place import Place, bucket_url
from riskgrid.tables import limits

# Excel's lock files, and what Spark, Hadoop and S3's consoles leave beside a table.
NO_TABLE = re.compile(
    r"~\$|\.|_(SUCCESS|metadata|common_metadata|committed|started)|.*_\$folder\$$|$"
)
UNFINISHED = ("_temporary", "_delta_log")
NOT_PLAIN = (
    "shows that the files beside it are unfinished, or not all part of the table; export the table"
    " as plain Parquet"
)
PARTITION = re.compile(r"([^=]+)=(.*)")
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
ANY_FOLDERS = "**"
Names = tuple[str, ...]  # the parts of a path
Lister = Callable[[Names], dict[str, bool]]  # a folder's entries, with whether each is a folder


def files_of(folder: Path, pattern: str) -> list[Path]:
    path = folder / pattern
    # Unlike Path's, these answer no where a folder above may not be entered.
    if not os.path.isdir(path) and (os.path.lexists(path) or not glob.has_magic(pattern)):  # noqa: PTH112
        return [path]
    parts = () if os.path.lexists(path) else Path(pattern).parts
    fixed = tuple(takewhile(lambda part: not glob.has_magic(part), parts))
    root = folder.joinpath(*fixed) if parts else path
    matches = _matches(partial(_entries_on_disk, root), (), parts[len(fixed) :])
    files = [root.joinpath(*names) for names in _tables(matches, root)]
    first_names: dict[str, Path] = {}
    for file in files:
        if (first := first_names.setdefault(os.path.realpath(file), file)) != file:
            raise refusal(file, f"is {first} again, by a link; its rows would count twice")
    if not files:
        raise refusal(path, "matches no file")
    return files


def objects_of(pattern: str) -> list[str]:
    """As `files_of`, for an address in a bucket."""
    parts = bucket_url(pattern, "a table's address").split("/")
    fixed = list(takewhile(lambda part: not glob.has_magic(part), parts))
    root = Place("/".join(fixed))
    try:
        if len(fixed) == len(parts) and root.is_object():
            return [root.url]
        keys = [tuple(key.split("/")) for key in root.entries()]
    except StoreError as error:
        raise refusal(pattern, f"cannot be read: {error}") from None
    folders: dict[Names, dict[str, bool]] = {}
    for key in keys:
        for depth, name in enumerate(key):
            entries = folders.setdefault(key[:depth], {})
            entries[name] = entries.get(name, False) or depth < len(key) - 1
    matches = _matches(lambda names: folders.get(names, {}), (), parts[len(fixed) :])
    if not (tables := _tables(matches, root)):
        raise refusal(pattern, "matches no file")
    return ["/".join([root.url, *names]) for names in tables]


def _matches(entries_of: Lister, folder: Names, patterns: Sequence[str]) -> Iterator[Names]:
    """Yield the files below a folder that fit these patterns. A folder stands for all in it."""
    pattern, *rest = patterns or ["*"]
    if pattern == ANY_FOLDERS:
        yield from _matches(entries_of, folder, rest)
    for name, is_folder in entries_of(folder).items():
        if name.startswith(".") and not pattern.startswith("."):
            continue
        if pattern == ANY_FOLDERS:
            if is_folder and rest:
                yield from _matches(entries_of, (*folder, name), patterns)
        elif fnmatchcase(name, pattern):
            if not rest and (name in UNFINISHED or not is_folder):
                yield (*folder, name)
            elif is_folder:
                yield from _matches(entries_of, (*folder, name), rest)


def _tables(matches: Iterator[Names], root: Path | Place) -> list[Names]:
    tables = sorted({*matches}, key="/".join)
    for names in tables:
        if {root.name, *names} & {*UNFINISHED}:
            raise refusal("/".join([str(root), *names]), NOT_PLAIN)
    return [names for names in tables if not NO_TABLE.match(names[-1])]


def _entries_on_disk(root: Path, names: Names) -> dict[str, bool]:
    folder = root.joinpath(*names)
    if len(names) > limits.DEEPEST_FOLDER:
        raise refusal(root, f"has folders over {limits.DEEPEST_FOLDER} deep")
    try:
        if names and any(map(folder.samefile, folder.parents[: len(names)])):
            raise refusal(folder, "is a link to a folder that holds it")
        with os.scandir(folder) as entries:
            return {entry.name: _is_folder(entry) for entry in entries}
    except OSError as error:
        raise refusal(error.filename or folder, f"cannot be read: {error.strerror}") from None


def _is_folder(entry: os.DirEntry[str]) -> bool:
    """A link that leads nowhere may have been a folder, and listing it will say what is wrong."""
    return entry.is_dir() or (entry.is_symlink() and not Path(entry).exists())


def partition_of(name: str, pattern: str) -> dict[str, str | None]:
    """From the folders right above a file, such as `desk=Rates`."""
    if not pattern or (
        "=" not in pattern and Path(pattern).name == Path(name).name and not glob.has_magic(pattern)
    ):
        return {}
    above = takewhile(bool, map(PARTITION.fullmatch, reversed(Path(name).parent.parts)))
    pairs = [(unquote(part[1]), unquote(part[2])) for part in above if part]
    return {key: None if value in ("", NO_VALUE) else value for key, value in reversed(pairs)}
