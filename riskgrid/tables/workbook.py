"""A sheet of an Excel workbook."""

from collections.abc import Iterator
from typing import IO, Any

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Problem, did_you_mean
from riskgrid.tables.containers import ZIP
from riskgrid.tables.controls import TOTALS_HINT, is_totals
from riskgrid.tables.delimited import Part
from riskgrid.tables.headers import ROWS_SEARCHED, has_key_word
from riskgrid.tables.sheets import NEVER_CALCULATED, Prepared, prepared
from riskgrid.tables.source import Reading
from riskgrid.tables.terminals import read_header
from riskgrid.wording import listed


def workbook_parts(stream: IO[bytes], size: int, reading: Reading) -> Iterator[Part]:
    import fastexcel

    data = stream.read()
    if b"xl/workbook.xml" not in data:
        reading.warn("format", "is read with its errors, such as #N/A, as empty; save it as xlsx")
    data, closed_up = prepared(data, reading) if data.startswith(ZIP) else Prepared(data, {})
    try:
        book = fastexcel.read_excel(data)
        name = _choose(book, reading)
        text, numbers = (_load(book, name, kind) for kind in ("string", "float"))
        _note_skipped(book, name, reading)
    except fastexcel.FastExcelError as error:
        raise reading.refusal(
            f"cannot be read as a workbook: {str(error).splitlines()[0]}"
        ) from None
    text = pl.DataFrame(_in_full(*pair) for pair in zip(text, numbers, strict=True))
    header, place = read_header(_first_rows(text, reading), reading)
    rows = pl.Series(ROW, closed_up.get(name, range(1, len(text) + 1)), pl.UInt32).head(len(text))
    reading.facts |= {"format": "workbook", "sheet": name, "header_row": rows[place]}
    cells = pl.DataFrame([rows, *text]).slice(place + 1)
    if footer := reading.settings.footer_rows:
        is_filled = pl.any_horizontal(pl.exclude(ROW).str.strip_chars() != "")
        cells = cells.filter(is_filled).head(-footer)
    _check_formulas(cells, header, reading)
    yield Part(header, cells)


def _check_formulas(cells: pl.DataFrame, header: list[str], reading: Reading) -> None:
    found = cells.filter(pl.any_horizontal(pl.exclude(ROW) == NEVER_CALCULATED))
    if len(found):
        row, *own = found.row(0)
        why = TOTALS_HINT if is_totals(own) else "open the workbook and save it"
        raise reading.refusal(
            f"holds a formula without its value; {why}", row, header[own.index(NEVER_CALCULATED)]
        )


def _note_skipped(book: Any, chosen: str, reading: Reading) -> None:
    """A sheet that is nearly as wide as the chosen one may hold more of the table."""
    if others := [name for name in book.sheet_names if name != chosen]:
        reading.facts["sheets_not_read"] = others
    if reading.settings.sheet or not others:
        return

    def width(name: str) -> int:
        rows = _first_rows(_load(book, name, "string", ROWS_SEARCHED), reading)
        filled = sorted(sum(map(bool, row)) for row in rows)
        return filled[-2] if len(filled) > 1 else min(sum(filled), 1)  # that two rows reach

    widths = {name: width(name) for name in book.sheet_names}
    if not (skipped := [name for name, own in widths.items() if own and name != chosen]):
        return
    message = (
        f"only the sheet {chosen} is read, and not {listed(skipped, 20)}; the setting sheet"
        " confirms that, and the job may list the file once for each sheet"
    )
    if any(widths[name] > 2 and 2 * widths[name] >= widths[chosen] for name in skipped):
        reading.findings.omit(Problem(reading.file, message), "a sheet with a table is not read")
    else:
        reading.warn("sheets", message)


def _load(book: Any, name: str, kind: str, rows: int | None = None) -> pl.DataFrame:
    return pl.DataFrame(
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind, n_rows=rows)
    )


def _first_rows(text: pl.DataFrame, reading: Reading) -> list[tuple[str, ...]]:
    return text.head((reading.settings.header_row or 0) + ROWS_SEARCHED).fill_null("").rows()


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
