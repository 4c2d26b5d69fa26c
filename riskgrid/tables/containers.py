"""Open a file, and whatever gzip or zip has packed in it."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import PurePosixPath
from typing import IO, Any, Literal

from riskgrid.tables import limits
from riskgrid.tables.source import Reading, Source
from riskgrid.wording import listed

Format = Literal["text", "parquet", "workbook"]
GZIP, ZIP, PARQUET, OLD_WORKBOOK = b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
NO_DATA = re.compile(
    r"(?i)read.?me|licen[cs]e|notes?\.|manifest|\.(md|pdf|docx?|html?|log|md5|sha\d*|png|jpe?g)$"
)
TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx")


class Bounded(io.RawIOBase):
    """Stops a stream that grows beyond reason."""

    def __init__(self, stream: Any, packed_size: int, reading: Reading) -> None:
        self._stream, self._reading, self._size = stream, reading, 0
        expanded = max(packed_size * limits.HIGHEST_COMPRESSION, limits.FREELY_EXPANDED)
        self._most = min(expanded, limits.LARGEST_FILE)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        self._size += count
        if self._size > self._most:
            raise self._reading.refusal(
                f"unpacks to over {self._most:,} bytes, the limit for a file of its size"
            )
        return count


def opened(source: Source, reading: Reading) -> Iterator[tuple[Reading, Format, IO[bytes]]]:
    """Each table in it: one, unless the job's `member` names several in a zip file."""
    with source.open() as raw:
        start, size = raw.read(4), raw.seek(0, io.SEEK_END)
        if size > limits.LARGEST_FILE:
            raise reading.refusal(f"has {size:,} bytes; the limit is {limits.LARGEST_FILE:,}")
        raw.seek(0)
        if start.startswith(GZIP):
            reading.facts["packed"] = "gzip"
            yield _unpacked(gzip.GzipFile(fileobj=raw), size, reading)
        elif start == ZIP and not _is_workbook(zipfile.ZipFile(raw)):
            archive = zipfile.ZipFile(raw)
            for member in _members(archive, reading):
                own = replace(
                    reading,
                    file=f"{reading.file}:{member.filename}",
                    facts={"packed": "zip"},
                    orders={},
                )
                yield _unpacked(archive.open(member), member.compress_size, own)
        else:
            raw.seek(0)
            yield reading, _format(start, source.name), raw


def _unpacked(stream: Any, packed_size: int, reading: Reading) -> tuple[Reading, Format, IO[bytes]]:
    buffered = io.BufferedReader(Bounded(stream, packed_size, reading), 2**20)
    return reading, _format(buffered.peek(4)[:4], reading.file), buffered


def _format(start: bytes, name: str) -> Format:
    if start in (ZIP, OLD_WORKBOOK):
        return "workbook"
    return "parquet" if start == PARQUET or name.lower().endswith(".parquet") else "text"


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def _members(archive: zipfile.ZipFile, reading: Reading) -> list[zipfile.ZipInfo]:
    def is_hidden(name: str) -> bool:
        return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)

    files = sorted(
        (m for m in archive.infolist() if not (m.is_dir() or is_hidden(m.filename))),
        key=lambda m: m.filename,
    )
    pattern = reading.settings.member
    tables = [m for m in files if m.filename.lower().endswith(TABLE_SUFFIXES)]
    chosen = (
        [member for member in files if fnmatch(member.filename, pattern)]
        if pattern
        else tables or files
    )
    if not chosen or (len(chosen) > 1 and not pattern):
        names = ", ".join(member.filename for member in files[:10]) or "nothing"
        raise reading.refusal(f"holds {names}; say which to read with the setting member")
    if any(member.flag_bits & 1 for member in chosen):
        raise reading.refusal("needs a password")
    skipped = [] if pattern else [member.filename for member in files if member not in chosen]
    if data := [name for name in skipped if not NO_DATA.search(name)]:
        message = f"also holds {listed(data)}; say which to read with the setting member"
        reading.leave_unsettled("members", message)
    return chosen
