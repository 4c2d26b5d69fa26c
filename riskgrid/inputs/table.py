"""The one reader of tables: CSV or Parquet in, cells and their row numbers out."""

import codecs
import csv
import hashlib
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl
from polars import selectors

from riskgrid.columns import ROW
from riskgrid.errors import InputError, Problem

SEPARATORS = ",;\t|"
UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
BATCH_BYTES = 2**25
Part = tuple[list[str], pl.DataFrame]  # a header, and cells with ROW
MOST_ROWS_LISTED = 1000  # for one kind of problem; the rest are counted


@dataclass(frozen=True)
class Table:
    file: str
    cells: pl.DataFrame  # ROW and the file's columns: text from CSV, any type from Parquet
    sha256: str

    @property
    def columns(self) -> list[str]:
        return [name for name in self.cells.columns if name != ROW]

    def flag(
        self, rows: pl.DataFrame, column: str, where: pl.Expr | pl.Series, message: str | pl.Expr
    ) -> list[Problem]:
        """A problem for each of `rows`, taken from this table, that `where` selects."""
        found = rows.filter(where)
        text = pl.lit(message) if isinstance(message, str) else message
        listed = found.head(MOST_ROWS_LISTED).with_columns(text.alias("#message"))
        problems = [Problem(self.file, m, row, column) for row, m in listed[ROW, "#message"].rows()]
        if more := len(found) - len(listed):
            last = problems[-1].row
            problems.append(Problem(self.file, f"and {more:,} more such rows", last, column))
        return problems


def read_table(path: Path) -> Table:
    """Read a file, or raise InputError. Names that hold no `/` become lower_snake_case."""
    (table,) = read_batches(path, size=-1)
    return table


def read_batches(
    path: Path, only: Collection[str] | None = None, size: int = BATCH_BYTES
) -> Iterator[Table]:
    """The table in parts, so that a large file need not fit in memory. The last has its hash.

    With `only`, those columns are found however they are spaced, and the others are left empty.
    """
    file, digest = str(path), hashlib.sha256()
    try:
        with path.open("rb") as stream:
            is_parquet = stream.peek(4).startswith(b"PAR1") or path.suffix.lower() == ".parquet"
            parts = (
                _parquet_parts(stream, size, digest)
                if is_parquet
                else _csv_parts(stream, size, digest, file)
            )
            for header, cells in parts:
                yield Table(file, _name_columns(cells, header, file, only), digest.hexdigest())
    except OSError as error:
        raise InputError([Problem(file, f"cannot be read: {error.strerror or error}")]) from error
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, csv.Error) as error:
        reason = str(error).splitlines()[0]
        raise InputError([Problem(file, f"cannot be read as a table: {reason}")]) from error


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError([Problem(str(path), f"cannot be read: {error.strerror}")]) from error


def decode(data: bytes, file: str, rows_before: int = 0) -> str:
    """UTF-8, or UTF-16 where a byte-order mark says so."""
    is_utf16 = data.startswith(UTF16_MARKS)
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1 + rows_before
        raise InputError([Problem(file, "is not UTF-8 text; save it as UTF-8", row)]) from error
    if "\0" in text:
        raise InputError([Problem(file, "is not text; save it as CSV in UTF-8, or as Parquet")])
    return text


def _parquet_parts(stream: BinaryIO, size: int, digest: Any) -> Iterator[Part]:
    data = stream.read()
    digest.update(data)
    whole = pl.scan_parquet(data).drop("__index_level_0__", strict=False)  # pandas' row numbers
    count = max(whole.select(pl.len()).collect().item(), 1)
    step = count if size < 0 else max(size // 100, 1)  # about as many rows as in CSV
    text = selectors.string() | selectors.categorical() | selectors.enum()
    for first in range(0, count, step):
        cells = whole.slice(first, step).collect()
        cells = cells.with_columns(text.cast(pl.String).str.normalize("NFC"))
        header = [unicodedata.normalize("NFC", name) for name in cells.columns]
        yield header, cells.with_row_index(ROW, offset=first + 1)


def _csv_parts(stream: BinaryIO, size: int, digest: Any, file: str) -> Iterator[Part]:
    data = _whole_lines(stream, size)
    if data.startswith(UTF16_MARKS):
        data += stream.read()
    digest.update(data)
    header, cells, separator = _read_csv(_plain(data, file), file)
    if separator == ";":
        _refuse_thousands_points(header, cells, file)
    yield header, cells
    header_line, row = io.StringIO(), cells[ROW][-1] if len(cells) else 1
    csv.writer(header_line, delimiter=separator, lineterminator="\n").writerow(header)
    while data := _whole_lines(stream, size):
        digest.update(data)
        _, cells, _ = _read_csv(
            header_line.getvalue().encode() + _plain(data, file, row), file, row
        )
        row += len(cells)
        yield header, cells


def _refuse_thousands_points(header: list[str], cells: pl.DataFrame, file: str) -> None:
    """Where spreadsheets separate by semicolons, 2.000 may be two thousand."""
    doubtful = []
    for name, values in zip(header, cells.get_columns()[1:], strict=True):
        pointed = values.str.contains(r"^\s*[-+]?\d*\.\d+\s*$")
        grouped = values.str.contains(r"^\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*$")
        if (pointed & ~grouped).any():  # such as 0.5: the point is a decimal one
            return
        for place in grouped.arg_true().head(1):
            message = f"the point in '{values[place]}' may mark thousands; separate cells by commas"
            doubtful.append(Problem(file, message, cells[ROW][place], name))
    if doubtful:
        raise InputError(doubtful)


def _whole_lines(stream: BinaryIO, size: int) -> bytes:
    lines = [stream.read(size), stream.readline()]
    is_quoted = sum(_count(line, '"') for line in lines) % 2
    while is_quoted and lines[-1]:  # a quoted cell may hold line breaks
        lines.append(stream.readline())
        is_quoted ^= lines[-1].count(b'"') % 2
    return b"".join(lines)


def _count(data: bytes, character: str) -> int:
    byte = ord(character)  # NumPy counts twice as fast as `bytes.count`
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == byte)) if byte in data else 0


def _plain(data: bytes, file: str, rows_before: int = 0) -> bytes:
    """UTF-8 with plain line ends, and one encoding of each accent, lest it split a desk."""
    if not data.isascii() or 0 in data:
        data = unicodedata.normalize("NFC", decode(data, file, rows_before)).encode()
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _read_csv(data: bytes, file: str, first_row: int = 1) -> tuple[list[str], pl.DataFrame, str]:
    body = data.lstrip(b"\n")
    if not body or body.isspace():
        raise InputError([Problem(file, "is empty")])
    header_row = len(data) - len(body) + first_row
    separator = max(SEPARATORS, key=body[: body.find(b"\n") + 1 or None].decode().count)
    try:
        cells = pl.read_csv(body, has_header=False, infer_schema=False, separator=separator)
    except pl.exceptions.PolarsError:
        _require_even_rows(body.decode(), separator, header_row, file)
        raise
    # Polars pads a short row with empty cells, which would pass for missing values.
    if b'"' in body or _count(body, separator) != (cells.width - 1) * cells.height:
        _require_even_rows(body.decode(), separator, header_row, file)
    header = [name or "" for name in cells.row(0)]
    return header, cells.with_row_index(ROW, offset=header_row).slice(1), separator


def _require_even_rows(body: str, separator: str, header_row: int, file: str) -> None:
    records = csv.reader(io.StringIO(body), delimiter=separator, strict=True)
    row, width, problems = header_row, len(next(records)), []
    try:
        for row, record in enumerate(records, header_row + 1):
            if len(record) != width and any(map(str.strip, record)):
                problems.append(
                    Problem(file, f"has {len(record)} cells; the header has {width}", row)
                )
    except csv.Error as error:
        problems.append(Problem(file, f"has a stray quotation mark ({error})", row + 1))
    if problems:
        raise InputError(problems[:MOST_ROWS_LISTED])


def _name_columns(
    cells: pl.DataFrame, header: list[str], file: str, only: Collection[str] | None
) -> pl.DataFrame:
    names = [name.strip() if "/" in name else _snake_case(name) for name in header]
    wanted = {name.replace("_", ""): name for name in only or ()}
    names = [wanted.get(name.replace("_", ""), name) for name in names]
    counts = Counter([ROW, *filter(None, names)])
    problems = [Problem(file, "appears twice", column=name) for name, n in counts.items() if n > 1]
    named = dict(zip(cells.columns[1:], names, strict=True))
    unwanted = [old for old, name in named.items() if only and name and name not in only]
    cells = cells.with_columns(pl.lit(None).alias(old) for old in unwanted)
    cells = cells.with_columns(
        pl.col(text.name).str.strip_chars().replace("", None)
        for text in cells
        if text.dtype == pl.String and text.count()
    )
    for place, (old, name) in enumerate(named.items(), 1):
        if not name and cells[old].count():
            problems.append(Problem(file, "has values but no name", column=f"number {place}"))
    if problems or not any(names):
        raise InputError(problems or [Problem(file, "has no columns")])
    table = pl.DataFrame(
        {ROW: cells[ROW]} | {name: cells[old] for old, name in named.items() if name}
    )
    if any(not values.has_nulls() for values in table.get_columns()[1:]):
        return table
    return table.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))


def _snake_case(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())
