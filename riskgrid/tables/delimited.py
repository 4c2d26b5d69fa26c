"""Text with separators, in batches of rows."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import InputError, Problem, abridged
from riskgrid.tables import encodings, limits
from riskgrid.tables.controls import TOTALS_HINT, is_totals
from riskgrid.tables.headers import ROWS_SEARCHED
from riskgrid.tables.source import Reading
from riskgrid.tables.terminals import read_header

SEPARATORS = ",;\t|"
BYTES_SEARCHED, FEWEST_SEARCHED = 2**22, 8  # of long rows, the search for a header takes fewer
CUT_SHORT = "has no line end, so the file may be cut short"
csv.field_size_limit(limits.LONGEST_LINE)


class Part(NamedTuple):
    header: list[str]
    cells: pl.DataFrame  # ROW, then a column for each name of the header
    is_tidy: bool = False  # known to be ASCII, without padding or a decimal comma


class Chunk(NamedTuple):
    """Whole rows of a file, in UTF-8."""

    header: list[str]
    separator: str
    rows_before: int
    data: bytes
    start: int  # where its first row begins, after any header

    def part(self, reading: Reading) -> Part:
        header, separator, before, data, start = self
        cells = _quickly(data, start, len(header), separator)
        if cells is None:
            cells = _carefully(data[start:], len(header), separator, before, reading)
        else:
            cells = cells.with_row_index(ROW, offset=before + 1)
        if b"'" in data:  # the mark that keeps a spreadsheet from taking text for a formula
            cells = cells.with_columns(pl.exclude(ROW).str.replace(r"^'([=+@-])", "$1"))
        return Part(header, cells, _is_tidy(data, separator))

    def count_rows(self) -> int:
        """Its rows, without parsing them if no cell is quoted: such a cell may hold a line end."""
        body = self.data[self.start :]
        if b'"' not in body:
            return _count(body, "\n") + (body[-1:] not in (b"", b"\n"))
        cells = _quickly(self.data, self.start, len(self.header), self.separator)
        if cells is not None:
            return len(cells)
        return max((row for row, _ in _body_records(body, self.separator, strict=False)), default=0)


def text_parts(stream: IO[bytes], size: int, reading: Reading) -> Iterator[Part]:
    for chunk in text_chunks(stream, size, reading):
        part = chunk.part(reading)
        rows = part.cells[ROW]
        reading.facts["last_row"] = rows[-1] if len(rows) else chunk.rows_before
        yield part


def text_chunks(stream: IO[bytes], size: int, reading: Reading) -> Iterator[Chunk]:
    """After each, the caller sets the fact `last_row`."""
    chunks = _chunks(stream, size, reading)
    first = next(chunks, b"")
    _check_widths(first, reading)
    separator = reading.settings.separator or _separator(first)
    header, row, start = _header(first, separator, reading)
    reading.facts |= {"format": "text", "separator": separator, "header_row": row}
    for chunk in itertools.chain([first], chunks):
        yield Chunk(header, separator, row, chunk, start)
        start, row = 0, reading.facts["last_row"]
    reading.facts["encoding"] = reading.facts.get("encoding") or "ascii"
    settings = reading.settings
    is_controlled = settings.footer_rows or settings.total
    if not (chunk.endswith(b"\n") or is_controlled):
        reading.warn("cut", f"{CUT_SHORT}; end the line, or give the setting total", row)
        reading.findings.hints.append(Problem(reading.file, CUT_SHORT, row))


def _chunks(stream: IO[bytes], size: int, reading: Reading) -> Iterator[bytes]:
    """Whole lines of UTF-8, with plain line ends and one encoding of each accent."""
    data = stream.read(size)
    encoding = reading.facts["encoding"] = encodings.declared(data, reading)
    is_wide = (encoding or "").startswith(("utf-16", "utf-32"))
    if is_wide or reading.settings.footer_rows or (b"\n" not in data and b"\r" in data):
        data += _rest(stream, reading)
    rows = 0
    while data:
        data += _rest_of_record(stream, data, reading)
        if is_wide or not data.isascii() or 0 in data:
            data = unicodedata.normalize("NFC", encodings.decoded(data, reading, rows)).encode()
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _check_lengths(data, reading, rows)
        if footer := reading.settings.footer_rows:
            data = data.rstrip(b"\n").rsplit(b"\n", footer)[0]
        yield data
        data, rows = stream.read(size), reading.facts.get("last_row", 0)


def _rest(stream: IO[bytes], reading: Reading) -> bytes:
    parts, size = [], 0
    while part := stream.read(2**24):
        parts.append(part)
        if (size := size + len(part)) > limits.LARGEST_WHOLE_FILE:
            raise reading.refusal(
                f"must be read whole, and is over {limits.LARGEST_WHOLE_FILE:,} bytes"
            )
    return b"".join(parts)


def _rest_of_record(stream: IO[bytes], data: bytes, reading: Reading) -> bytes:
    rest = bytearray(stream.readline(limits.LONGEST_LINE))
    is_quoted, line = (_count(data, '"') + rest.count(b'"')) % 2, bytes(rest)
    while (
        is_quoted and line and len(rest) < limits.LONGEST_LINE
    ):  # a quoted cell may hold line breaks
        rest += (line := stream.readline(limits.LONGEST_LINE))
        is_quoted ^= line.count(b'"') % 2
    if len(rest) >= limits.LONGEST_LINE:
        raise reading.refusal(
            f"has a row of over {limits.LONGEST_LINE:,} bytes, or a stray quotation mark"
        )
    return bytes(rest)


def _check_lengths(data: bytes, reading: Reading, rows_before: int) -> None:
    """Before anything parses them. A line that is too long covers one of these places."""
    most = limits.LONGEST_LINE
    for place in range(most, len(data), most):
        start = data.rfind(b"\n", 0, place) + 1
        if len(data) > start + most and data.find(b"\n", place, start + most) < 0:
            row = rows_before + data.count(b"\n", 0, place) + 1
            raise reading.refusal(f"is over {most:,} bytes long", row)


def _check_widths(data: bytes, reading: Reading) -> None:
    """Of the rows that the search for the header splits, in several ways."""
    count = (reading.settings.header_row or 0) + ROWS_SEARCHED
    for row, line in enumerate(itertools.islice(io.BytesIO(data), count), 1):
        if len(line) > limits.MOST_COLUMNS:
            width = 1 + max(_count(line, separator) for separator in SEPARATORS)
            if width > limits.MOST_COLUMNS:
                message = f"has {width:,} columns; the limit is {limits.MOST_COLUMNS:,}"
                raise reading.refusal(message, row)


def _count(data: bytes, character: str) -> int:
    byte = ord(character)  # NumPy counts several times as fast as `bytes.count`
    return sum(int(np.count_nonzero(some == byte)) for some in _blocks(data)) if byte in data else 0


def _blocks(data: bytes, overlap: int = 0) -> Iterator[np.ndarray]:
    """Small enough to stay in the processor's cache."""
    characters, size = np.frombuffer(data, np.uint8), 2**17
    return (characters[first : first + size + overlap] for first in range(0, len(data), size))


def _records(data: bytes, separator: str, count: int) -> Iterator[tuple[list[str], int]]:
    """The first records, each with the place where the next begins."""
    stream = io.BytesIO(data)
    lines = (line.decode() for line in stream)
    records = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row, record in enumerate(itertools.islice(records, count), 1):
        yield record, stream.tell()
        if row >= FEWEST_SEARCHED and stream.tell() > BYTES_SEARCHED:
            return


def _separator(data: bytes) -> str:
    """The one that gives the most rows one width; a comma may also be a decimal mark."""

    def evidence(separator: str) -> tuple[int, int]:
        if separator.encode() not in data:
            return 0, 0
        widths = Counter(
            len(record) for record, _ in _records(data, separator, ROWS_SEARCHED) if len(record) > 1
        )
        count, width = max(((count, width) for width, count in widths.items()), default=(0, 0))
        return (count, width) if count > 1 or data.count(b"\n", 0, 2**16) < 2 else (0, 0)

    return max(SEPARATORS, key=evidence)


def _header(data: bytes, separator: str, reading: Reading) -> tuple[list[str], int, int]:
    """Its names, its row, and where the next row begins."""
    records = list(_records(data, separator, (reading.settings.header_row or 0) + ROWS_SEARCHED))
    # The search needs no more of a cell than this, and a longer one is refused further on.
    rows = [[cell[: limits.LONGEST_CELL + 1] for cell in record] for record, _ in records]
    header, place = read_header(rows, reading)
    end = records[place][1]
    if max(map(len, header), default=0) > limits.LONGEST_CELL:
        raise reading.refusal(f"has a name of over {limits.LONGEST_CELL:,} bytes", place + 1)
    while header and not header[-1].strip():
        header.pop()
    if len(header) > limits.MOST_COLUMNS:
        raise reading.refusal(f"has {len(header):,} columns; the limit is {limits.MOST_COLUMNS:,}")
    return header, place + 1, end


def _schema(width: int) -> dict[str, pl.String]:
    return {f"#{place}": pl.String() for place in range(width)}


def _quickly(chunk: bytes, start: int, width: int, separator: str) -> pl.DataFrame | None:
    """The rows from `start`, if all are even. Polars would pad a short one with empty cells."""
    if start == len(chunk):
        return pl.DataFrame(schema=_schema(width))
    head = chunk[:start]
    lines, separators = (_count(chunk, mark) - _count(head, mark) for mark in ("\n", separator))
    filling = len(chunk) - start - lines - separators - _count(chunk, " ")
    if 2 * separators < (width - 1) * lines or filling < lines:
        return None  # most lines are blank, and Polars would make a whole row of each
    try:
        cells = pl.read_csv(
            chunk,
            has_header=False,
            schema=_schema(width),
            separator=separator,
            skip_lines=head.count(b"\n"),
        )
    except pl.exceptions.PolarsError:
        return None
    is_even = separators == (width - 1) * len(cells)
    return (
        cells if is_even and (b'"' not in chunk or f'{separator} "'.encode() not in chunk) else None
    )


def _body_records(body: bytes, separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with its number, from one. A run of blank lines comes as its last alone."""
    mark = separator.encode()
    stream = io.BytesIO(body := body.replace(b'" ' + mark, b'"' + mark))
    blanks = re.compile(rb"[ \t\n%s]*\n" % re.escape(mark))
    lines = map(bytes.decode, stream)
    records = csv.reader(lines, delimiter=separator, strict=strict, skipinitialspace=True)
    row = 0
    while (start := stream.tell()) < len(body):
        if run := blanks.match(body, start):
            row += body.count(b"\n", start, stream.seek(run.end()))
            yield row, []
        else:
            yield (row := row + 1), next(records)


def _carefully(
    body: bytes, width: int, separator: str, rows_before: int, reading: Reading
) -> pl.DataFrame:
    """For blank rows, trailing separators and quoted cells, and to name a broken row."""
    even, problems, row = io.StringIO(), [], rows_before
    writer = csv.writer(even, lineterminator="\n")
    try:
        for number, record in _body_records(body, separator, strict=True):
            row = rows_before + number
            if len(record) != width:
                if any(map(str.strip, record[width:] or record)):
                    hint = f"; {TOTALS_HINT}" if is_totals(record) else ""
                    message = f"has {len(record)} cells; the header has {width}{hint}"
                    problems.append(Problem(reading.file, message, row))
                record = (record + [""] * width)[:width]
            writer.writerow([row, *record])
    except csv.Error as error:
        problems.append(Problem(reading.file, f"has a stray quotation mark ({error})", row + 1))
    if problems:
        is_cut = not body.endswith(b"\n") and (problems[-1].row or 0) >= row
        hints = [Problem(reading.file, CUT_SHORT, problems[-1].row)] if is_cut else []
        raise InputError([*abridged(problems), *hints])
    schema = pl.Schema({ROW: pl.UInt32(), **_schema(width)})
    return pl.read_csv(even.getvalue().encode(), has_header=False, schema=schema)


def _is_tidy(body: bytes, separator: str) -> bool:
    """Whether no cell needs a second look, which most files can show without one."""
    if not body.isascii() or b'"' in body or separator != "," or b"\t" in body:
        return False
    if b" " not in body:
        return True
    for some in _blocks(body, overlap=1):
        is_space, is_edge = some == ord(" "), (some == ord(",")) | (some == ord("\n"))
        if (is_space[1:] & is_edge[:-1]).any() or (is_space[:-1] & is_edge[1:]).any():
            return False
    return body[:1] != b" " != body[-1:]
