"""A sheet of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import did_you_mean
from riskgrid.inputs.reading import limits
from riskgrid.inputs.reading.containers import ZIP
from riskgrid.inputs.reading.delimited import Part
from riskgrid.inputs.reading.headers import ROWS_SEARCHED, find_header, has_key_word
from riskgrid.inputs.reading.source import Reading

# An error other than #N/A, or a formula that was never calculated: both would read as empty.
ERROR = rb'[^>]*t="e"[^>]*>(?:<f[^>]*/>|<f[^<]*</f>)?<v>#(?!N/A)'
UNCALCULATED = rb'(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
BROKEN = re.compile(rb'<c r="([A-Z]+)(\d+)"(?:%s|%s)' % (ERROR, UNCALCULATED))
EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
MOST_SHEET_CELLS = 2 * 10**8


def workbook_parts(stream: IO[bytes], size: int, reading: Reading) -> Iterator[Part]:
    import fastexcel

    data = stream.read()
    sheets = _sheet_texts(data, reading) if data.startswith(ZIP) else []
    try:
        book = fastexcel.read_excel(data)
        name = _choose(book, reading)
        text, numbers = (_load(book, name, kind) for kind in ("string", "float"))
    except fastexcel.FastExcelError as error:
        raise reading.refusal(
            f"cannot be read as a workbook: {str(error).splitlines()[0]}"
        ) from None
    if len(sheets) == len(book.sheet_names) and (
        broken := BROKEN.search(sheets[book.sheet_names.index(name)])
    ):
        raise reading.refusal(
            "holds an error, or a formula without its value", int(broken[2]), broken[1].decode()
        )

    text = pl.DataFrame(_in_full(*pair) for pair in zip(text, numbers, strict=True))
    rows = _first_rows(text, reading)
    place = find_header(rows, reading)
    reading.facts |= {"format": "workbook", "sheet": name, "header_row": place + 1}
    cells = text.with_row_index(ROW, offset=1).slice(place + 1)
    yield Part(list(rows[place]), cells.head(len(cells) - reading.settings.footer_rows))


def _sheet_texts(data: bytes, reading: Reading) -> list[bytes]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    most = min(
        max(len(data) * limits.HIGHEST_COMPRESSION, limits.FREELY_EXPANDED),
        limits.LARGEST_WHOLE_FILE,
    )
    if size > most:
        raise reading.refusal(f"unpacks to over {most:,} bytes, the limit for a file of its size")
    names = [
        name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/sheet\d+\.xml", name)
    ]
    sheets = [archive.read(name) for name in sorted(names, key=lambda name: (len(name), name))]
    for extent in filter(None, map(EXTENT.search, sheets)):
        width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(extent[1])))
        if width * int(extent[2]) > MOST_SHEET_CELLS:
            raise reading.refusal(f"has a sheet that spans over {MOST_SHEET_CELLS:,} cells")
    return sheets


def _load(book: Any, name: str, kind: str, rows: int | None = None) -> pl.DataFrame:
    return pl.DataFrame(
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind, n_rows=rows)
    )


def _first_rows(text: pl.DataFrame, reading: Reading) -> list[tuple[str, ...]]:
    return text.head(reading.settings.header_row or ROWS_SEARCHED).fill_null("").rows()


def _choose(book: Any, reading: Reading) -> str:
    """The job's sheet; or else the only one that looks like a table."""
    names, wanted = book.sheet_names, reading.settings.sheet
    if wanted in names or (not wanted and len(names) == 1):
        return wanted or names[0]
    if not wanted:
        starts = {
            name: _first_rows(_load(book, name, "string", ROWS_SEARCHED), reading) for name in names
        }
        tables = [
            name for name, rows in starts.items() if any(has_key_word(row, reading) for row in rows)
        ]
        if len(candidates := tables or [name for name, rows in starts.items() if rows]) == 1:
            return candidates[0]
    hint = did_you_mean(wanted, names) if wanted else ""
    raise reading.refusal(
        f"has the sheets {', '.join(names)}; say which to read with the setting sheet{hint}"
    )


def _in_full(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """The library rounds a number when it gives it as text."""
    is_rounded = (text.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    return numbers.cast(pl.String).zip_with(is_rounded, text) if is_rounded.any() else text
