"""The files that a path, a glob or a folder stands for, and the columns in their folders' names."""

import glob
import re
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from riskgrid.errors import StoreError, refusal
from riskgrid.store.place import Place

# Excel's lock files, and what Spark and Hadoop leave beside a table.
NO_TABLE = re.compile(r"~\$|\.|_(SUCCESS|metadata|common_metadata|committed|started)")
UNFINISHED = ("_temporary", "_delta_log")
NOT_PLAIN = (
    "shows that the files beside it are unfinished, or not all part of the table; export the table"
    " as plain Parquet"
)
PARTITION = re.compile(r"([^=]+)=(.*)")
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def files_of(folder: Path, pattern: str) -> list[Path]:
    path = folder / pattern
    if not path.is_dir() and (path.exists() or not glob.has_magic(pattern)):
        return [path]
    if path.is_dir():
        found = _within(path)
    else:
        names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
        matches = (folder / name for name in names)
        found = [file for own in matches for file in (_within(own) if own.is_dir() else [own])]
    if not (files := sorted({file for file in found if not NO_TABLE.match(file.name)}, key=str)):
        raise refusal(path, "matches no file")
    return files


def objects_of(pattern: str) -> list[str]:
    """As `files_of`, for an address in a bucket."""
    if "@" in pattern.split("/")[2]:  # not echoed: it may hold a password
        raise refusal("s3://", "takes no credentials; they come from the environment")
    if "**" in pattern:
        raise refusal(pattern, "cannot have ** in a bucket; a folder stands for all below it")
    parts = pattern.rstrip("/").split("/")
    folder = "/".join(takewhile(lambda part: not glob.has_magic(part), parts))
    try:
        below = [f"{folder}/{name}".rstrip("/").split("/") for name in Place(folder).entries()]
    except (FileNotFoundError, StoreError) as error:
        raise refusal(pattern, f"cannot be read: {error}") from None
    found = [own for own in below if len(own) >= len(parts) and all(map(fnmatchcase, own, parts))]
    for own in (own for own in found if {*UNFINISHED} & {*own}):
        raise refusal("/".join(own), NOT_PLAIN)
    if not (names := sorted("/".join(own) for own in found if not NO_TABLE.match(own[-1]))):
        raise refusal(pattern, "matches no file")
    return names


def _within(folder: Path) -> list[Path]:
    found = [
        path
        for path in folder.rglob("*")
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    for path in (folder, *found):
        if path.name in UNFINISHED:
            raise refusal(path, NOT_PLAIN)
    return [path for path in found if not path.is_dir()]


def partition_of(name: str, pattern: str) -> dict[str, str | None]:
    """From the folders right above a file, such as `desk=Rates`."""
    if not pattern or (
        "=" not in pattern and Path(pattern).name == Path(name).name and not glob.has_magic(pattern)
    ):
        return {}
    above = takewhile(bool, map(PARTITION.fullmatch, reversed(Path(name).parent.parts)))
    pairs = [(unquote(own[1]), unquote(own[2])) for own in above if own]
    return {key: None if value in ("", NO_VALUE) else value for key, value in reversed(pairs)}
