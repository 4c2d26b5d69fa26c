"""A large table, cut into pieces that different workers parse.

One quick pass finds where rows end, and numbers them. A piece is then a range of a text file, or
some rows or columns of a Parquet file. Only what had to be unpacked or decoded is copied.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import IO, NamedTuple

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Joined, Unseen
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.exchange import Exchange, Handle
from riskgrid.store.place import Place
from riskgrid.tables import limits
from riskgrid.tables.containers import Format, opened
from riskgrid.tables.controls import Controls
from riskgrid.tables.delimited import Chunk, Part, text_chunks
from riskgrid.tables.frames import BYTES_A_CELL, parquet_part, parquet_shape, row_ranges, scanned
from riskgrid.tables.source import Reading, Source
from riskgrid.tables.table import (
    READERS,
    Reader,
    Table,
    cells_of,
    file_hash,
    joint_hash,
    unreadable_refused,
)

LEAST_BYTES = 2**17  # a file takes as long to parse as this, however small it is
# From a Parquet file's columns and its number of rows, the columns of each piece; or None.
ByColumns = Callable[[list[str], int, Reading], list[list[str]] | None]


class TextRange(NamedTuple):
    chunk: Chunk  # without its data, which is
    start: int  # here in the file,
    stop: int
    sha256: str
    copy: Handle[bytes] | None  # or else here

    def part(self, source: Source, reading: Reading) -> Part:
        if self.copy:
            return self.chunk._replace(data=self.copy.get()).part(reading)
        with source.open() as stream:
            stream.seek(self.start)
            data = stream.read(self.stop - self.start)
        if sha256(data) != self.sha256:
            raise Unseen(source.name)
        return self.chunk._replace(data=data).part(reading)


class ParquetRange(NamedTuple):
    columns: list[str]
    rows: range
    sha256: str  # of the whole file

    def part(self, source: Source, reading: Reading) -> Part:
        return parquet_part(_scan(source, self.sha256), self.columns, self.rows)


class Parsed(NamedTuple):
    """Of a file that can only be read from end to end, such as a workbook."""

    copy: Handle[Part]

    def part(self, source: Source, reading: Reading) -> Part:
        return self.copy.get()


class Piece(NamedTuple):
    source: Source
    file: int  # its place among the readings
    content: TextRange | ParquetRange | Parsed
    size: int  # in bytes, about
    name: str  # a hash of what it holds


@dataclass
class Cut:
    label: Joined
    readings: list[Reading] = field(default_factory=list)  # one a file, before any row is parsed
    pieces: list[Piece] = field(default_factory=list)
    sha256: str = ""
    findings: Findings = field(default_factory=Findings)  # has errors if it is unusable

    def shares(self, size: int) -> list[list[int]]:
        """The places of the pieces, for a task each: small files go together, up to this size."""
        shares, held = list[list[int]](), 0
        for place, piece in enumerate(self.pieces):
            if not place or held + piece.size > size or piece.file == self.pieces[place - 1].file:
                shares.append([])
                held = 0
            shares[-1].append(place)
            held += max(piece.size, LEAST_BYTES)
        return shares

    def table(self, piece: Piece, reading: Reading, controls: Controls) -> Table:
        """`reading` is a copy of its file's."""
        with unreadable_refused(reading):
            cells = cells_of(piece.content.part(piece.source, reading), piece.source, reading)
        controls.add(cells, reading)
        return Table(self.label, cells.with_columns(pl.col(ROW) + reading.offset), (reading,))


def cut_table(
    reader: Reader,
    size_of: Callable[[Source], int],
    exchange: Exchange,
    by_columns: ByColumns | None = None,
) -> Cut:
    """`size_of` gives the bytes of a file's pieces."""
    cut, digests, rows = Cut(Joined(reader.label)), [], 0
    with cut.findings.collecting():
        for source in reader.sources:
            with unreadable_refused(first := Reading.of(source, reader.as_of)):
                digests.append(file_hash(source))
                cutter = _Cutter(source, digests[-1], size_of(source), exchange, by_columns)
                for reading, format, stream in opened(source, first):
                    reading.offset = rows
                    cut.readings.append(reading)
                    cut.label.parts.append((rows, reading.file))
                    file = len(cut.readings) - 1
                    cut.pieces += (
                        Piece(source, file, *own) for own in cutter.of(format, stream, reading)
                    )
                    if (rows := rows + reading.facts["last_row"]) > limits.MOST_ROWS:
                        raise reading.refusal(f"has over {limits.MOST_ROWS:,} rows")
        cut.sha256 = joint_hash(reader.sources, digests)
    return cut


Content = tuple[TextRange | ParquetRange | Parsed, int, str]  # as in `Piece`


@dataclass(frozen=True)
class _Cutter:
    source: Source
    sha256: str
    size: int
    exchange: Exchange
    by_columns: ByColumns | None

    def of(self, format: Format, stream: IO[bytes], reading: Reading) -> Iterator[Content]:
        """Sets the fact `last_row`."""
        is_plain = "packed" not in reading.facts
        if format == "text":
            return self._text(stream, reading, is_plain)
        if format == "parquet" and is_plain:
            return self._parquet(reading)
        return self._parsed(READERS[format](stream, self.size, reading), reading)

    def _text(self, stream: IO[bytes], reading: Reading, is_plain: bool) -> Iterator[Content]:
        start = 0
        for chunk in text_chunks(stream, self.size, reading):
            reading.facts["last_row"] = chunk.rows_before + chunk.count_rows()
            stop, digest = stream.tell() if is_plain else 0, sha256(chunk.data)
            is_as_saved = is_plain and self._holds(start, stop, chunk.data)
            copy = None if is_as_saved else self.exchange.put(chunk.data)
            bare = chunk._replace(data=b"")
            yield (
                TextRange(bare, start, stop, digest, copy),
                len(chunk.data),
                fingerprint(digest, bare),
            )
            start = stop

    def _holds(self, start: int, stop: int, data: bytes) -> bool:
        """Whether decoding has left these bytes of the file as they were."""
        if len(data) != stop - start:
            return False
        with self.source.open() as stream:
            stream.seek(start)
            return stream.read(stop - start) == data

    def _parquet(self, reading: Reading) -> Iterator[Content]:
        names, count = parquet_shape(_scan(self.source, self.sha256), reading)
        reading.facts["last_row"] = count
        groups = self.by_columns and self.by_columns(names, count, reading)
        parts = (
            [(own, range(count)) for own in groups]
            if groups
            else [(names, rows) for rows in row_ranges(count, len(names), self.size)]
        )
        for columns, rows in parts:
            own = ParquetRange(columns, rows, self.sha256)
            yield own, BYTES_A_CELL * len(columns) * len(rows), fingerprint(own)

    def _parsed(self, parts: Iterator[Part], reading: Reading) -> Iterator[Content]:
        reading.facts["last_row"] = 0
        for place, part in enumerate(parts):
            if len(part.cells):
                reading.facts["last_row"] = part.cells[ROW][-1]
            name = fingerprint(
                self.sha256, reading.file.removeprefix(self.source.name), self.size, place
            )
            yield Parsed(self.exchange.put(part)), int(part.cells.estimated_size()), name


def _scan(source: Source, sha256: str) -> pl.LazyFrame:
    if source.data is not None:
        return scanned(source.data)
    return _with_footer(source.place().url, sha256)


@lru_cache(maxsize=2)
def _with_footer(url: str, sha256: str) -> pl.LazyFrame:
    """It is read once for all of a worker's pieces: a wide file's takes half as long as a piece."""
    file = Place(url)
    # Polars has its own client for each cloud, which shares its settings with ours only for S3.
    reads_itself = file.is_local or url.startswith("s3:")
    return scanned(url if reads_itself else file.read())
