"""The one reader of tables: files or tables in memory in, cells and their row numbers out."""

import csv
import datetime as dt
import hashlib
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import (
    MOST_ROWS_LISTED,
    Findings,
    InputError,
    Joined,
    Problem,
    Repeated,
    more_rows,
    refusal,
)
from riskgrid.provenance import fingerprint
from riskgrid.tables import limits
from riskgrid.tables.containers import opened
from riskgrid.tables.controls import Controls, note_totals
from riskgrid.tables.delimited import Part, text_parts
from riskgrid.tables.frames import as_parquet, parquet_parts
from riskgrid.tables.headers import squashed
from riskgrid.tables.source import Reading, Source, TableFile, sources_of
from riskgrid.tables.tidying import as_text, tidied
from riskgrid.tables.toml_files import validated
from riskgrid.tables.workbook import workbook_parts

BATCH_BYTES, WHOLE = 2**26, -1
READERS = {"text": text_parts, "parquet": parquet_parts, "workbook": workbook_parts}
UNREADABLE = (
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
    csv.Error,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
)


@dataclass(frozen=True)
class Table:
    file: str
    cells: pl.DataFrame  # ROW and the file's columns: text, or from Parquet any type
    readings: tuple[Reading, ...] = ()  # of the files that its rows come from

    @property
    def columns(self) -> list[str]:
        return [name for name in self.cells.columns if name != ROW]

    def with_known_names(self, known: Collection[str]) -> "Table":
        """With these names for the columns that differ from them only in case, spacing or
        punctuation."""
        wanted, renamed = {squashed(name): name for name in known}, dict[str, str]()
        for name in (name for name in self.columns if name not in known):
            if meant := wanted.get(squashed(name)):
                if meant in (*self.columns, *renamed.values()):
                    raise refusal(self.file, f"appears twice, also as {name}", column=meant)
                renamed[name] = meant
        return replace(self, cells=self.cells.rename(renamed)) if renamed else self

    def flag(
        self, rows: pl.DataFrame, column: str, where: pl.Expr | pl.Series, message: str | pl.Expr
    ) -> list[Problem]:
        """A problem for each of `rows`, taken from this table, that `where` selects."""
        is_chosen = rows.select(where).to_series() if isinstance(where, pl.Expr) else where
        if rows.is_empty() or not is_chosen.any():
            return []
        found, text = rows.filter(where), pl.lit(message) if isinstance(message, str) else message
        listed = found.head(MOST_ROWS_LISTED).with_columns(text.alias("#message"))
        problems = [Problem(self.file, m, row, column) for row, m in listed[ROW, "#message"].rows()]
        if more := len(found) - len(listed):
            problems.append(more_rows(problems[-1], more))
        return problems

    def confirmed(self) -> set[str]:
        return {name for reading in self.readings for name in reading.settings.confirmed}

    def declared_labels(self) -> set[str]:
        """Squashed."""
        return {squashed(name) for own in self.readings for name in own.settings.labels}

    def remark(
        self, rows: pl.DataFrame, column: str, where: pl.Expr, message: pl.Expr, cause: str
    ) -> list[Problem]:
        """As `flag`, but one warning for all the rows."""
        if (found := rows.filter(where)).is_empty():
            return []
        row, text = found.head(1).select(ROW, message.alias("#message")).row(0)
        return [Repeated(self.file, text, row, column, f"{self.file}: {cause}", len(found))]


class Reader:
    """Reads one table from its sources, and keeps their hash and how each was read."""

    def __init__(self, sources: Sequence[Source], as_of: dt.date | None = None) -> None:
        self.sources, self.as_of = sources, as_of or dt.date.today()
        self.readings: list[Reading] = []
        self.sha256 = ""  # once all is read
        others = len(sources) - 1
        self.label = Joined(sources[0].name + f" and {others} more" * bool(others))

    @classmethod
    def of(
        cls,
        given: Any,
        name: str,
        as_of: dt.date | None = None,
        reading: Mapping[str, Any] | None = None,
    ) -> "Reader":
        """From a path or a glob; or from a table in memory, which messages call `<name>`."""
        is_path = isinstance(given, str | PathLike)
        settings = validated(
            TableFile, {**(reading or {}), "path": str(given) if is_path else ""}, "reading"
        )
        sources = (
            sources_of(Path(), settings, as_of or dt.date.today())
            if is_path
            else [in_memory(given, name, settings)]
        )
        return cls(sources, as_of)

    @property
    def confirmed(self) -> set[str]:
        return {name for source in self.sources for name in source.settings.confirmed}

    def whole(self) -> Table:
        tables = self.batches(WHOLE)
        cells = [table.cells for table in tables]
        if len(cells) > 1:  # files may differ in their columns' types
            mixed = {
                n
                for own in cells
                for n in own.columns
                if len({c.schema[n] for c in cells if n in c}) > 1
            }
            cells = [
                pl.concat(
                    (own.with_columns(as_text(own[n]) for n in mixed if n in own) for own in cells),
                    how="diagonal",
                )
            ]
        return Table(self.label, cells[0], tuple(self.readings))

    def batches(self, size: int = BATCH_BYTES) -> Iterator[Table]:
        """In parts of one file each, so that a large table need not fit in memory."""
        with ThreadPoolExecutor(1) as thread:
            hashes, last = [thread.submit(file_hash, source) for source in self.sources], 0
            controls = Controls()
            for source in self.sources:
                for reading, cells in _file_batches(source, self.as_of, size):
                    controls.add(cells, reading)
                    if not (self.readings and self.readings[-1] is reading):
                        reading.offset = last
                        self.readings.append(reading)
                        self.label.parts.append((last, reading.file))
                    last = max(last, reading.offset + (cells[ROW][-1] if len(cells) else 0))
                    if last > limits.MOST_ROWS:
                        raise reading.refusal(f"has over {limits.MOST_ROWS:,} rows")
                    yield Table(
                        self.label, cells.with_columns(pl.col(ROW) + reading.offset), (reading,)
                    )
            self.sha256 = joint_hash(self.sources, [own.result() for own in hashes])
        if faults := controls.faults(self.label):
            raise InputError(faults)

    @contextmanager
    def telling(self, findings: Findings) -> Iterator["Reader"]:
        """Afterwards, adds what is doubtful about the files as a whole."""
        try:
            yield self
        finally:
            for own in self.readings:
                findings.add(own.findings)


def joint_hash(sources: Sequence[Source], digests: list[str]) -> str:
    """Settings and folders' names change what the bytes mean, and so count with them."""
    settings = [
        own.settings.model_dump(exclude={"path"}, exclude_defaults=True)
        | ({"partition": own.partition} if own.partition else {})
        for own in sources
    ]
    return fingerprint(digests, settings) if len(digests) > 1 or settings[0] else digests[0]


def in_memory(table: Any, name: str, settings: TableFile) -> Source:
    return Source(f"<{name}>", settings, as_parquet(table, f"<{name}>"))


def file_hash(source: Source) -> str:
    with source.open() as stream:
        digest = hashlib.sha256()
        while block := stream.read(2**20):
            digest.update(block)
        return digest.hexdigest()


def _file_batches(
    source: Source, as_of: dt.date, size: int
) -> Iterator[tuple[Reading, pl.DataFrame]]:
    reading = Reading.of(source, as_of)
    with unreadable_refused(reading):
        for own, format, stream in opened(source, reading):
            for part in READERS[format](stream, size, own):
                yield own, cells_of(part, source, own)


def cells_of(part: Part, source: Source, reading: Reading) -> pl.DataFrame:
    cells = tidied(part, source, reading)
    note_totals(cells, reading)
    reading.facts["rows"] = reading.facts.get("rows", 0) + len(cells)
    return cells


@contextmanager
def unreadable_refused(reading: Reading) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise reading.refusal(f"cannot be read: {error.strerror or error}") from error
    except UNREADABLE as error:
        raise reading.refusal(
            f"cannot be read as a table: {(str(error) or 'it is cut short').splitlines()[0]}"
        ) from error
