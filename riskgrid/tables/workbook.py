"""The table in a workbook: which sheet holds it, and its cells."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import InputError, did_you_mean
from riskgrid.tables import limits
from riskgrid.tables.controls import TOTALS_HINT, is_totals
from riskgrid.tables.delimited import Part
from riskgrid.tables.headers import ROWS_SEARCHED, has_key_word
from riskgrid.tables.sheets import (
    MOST_SHEET_ROWS,
    NEVER_CALCULATED,
    PLACEHOLDER,
    Row,
    Workbook,
    open_workbook,
)
from riskgrid.tables.source import Reading
from riskgrid.tables.terminals import read_header
from riskgrid.wording import listed

FREELY_SPANNED, SPANNED_A_VALUE = 2 * 10**6, 30  # cells, in the rectangle around a sheet's values
WIDEST_NOTES = 2  # columns, such as names and values; a wider sheet may hold more of the table


def workbook_parts(stream: IO[bytes], size: int, reading: Reading) -> Iterator[Part]:
    data, searched = stream.read(), (reading.settings.header_row or 0) + ROWS_SEARCHED
    try:
        book = open_workbook(data, reading)
        name = _chosen_sheet(book, reading)
        text = _cells(book.rows(name), searched, name, reading)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries let through whatever their parsers raise
        reason = (str(error) or repr(error)).splitlines()[0]
        raise reading.refusal(f"cannot be read as a workbook: {reason}") from None
    header, place = read_header(text.drop(ROW).head(searched).fill_null("").rows(), reading)
    reading.facts |= {"format": "workbook", "sheet": name, "header_row": text[ROW][place]}
    if book.date_system != 1900:
        reading.facts["date_system"] = book.date_system
    cells = text.slice(place + 1)
    if footer := reading.settings.footer_rows:
        is_filled = pl.any_horizontal(pl.exclude(ROW).str.strip_chars() != "")
        cells = cells.filter(is_filled).head(-footer)
    yield Part(header, _with_formulas_checked(cells, header, reading))


def _cells(rows: Iterable[Row], searched: int, sheet: str, reading: Reading) -> pl.DataFrame:
    """Return ROW and a sheet's text. Empty rows are kept only where the header is sought."""
    numbers = list[int]()
    columns: dict[int, tuple[list[int], list[str]]] = defaultdict(lambda: ([], []))
    for number, row in enumerate(rows, 1):
        if number > MOST_SHEET_ROWS:
            raise reading.refusal(f"has over {MOST_SHEET_ROWS:,} rows in the sheet {sheet}")
        for column, text in row.items():
            places, texts = columns[column]
            places.append(len(numbers))
            texts.append(text)
        if row or (number <= searched and (numbers or reading.settings.header_row)):
            numbers.append(number)
    if not columns:
        raise reading.refusal("is empty")
    # An empty column between two others may part two series; a stray cell far out brings none.
    kept = sorted({*columns, *(column + 1 for column in columns)})[:-1]
    values = sum(len(texts) for _, texts in columns.values())
    if len(numbers) * len(columns) > min(
        max(FREELY_SPANNED, SPANNED_A_VALUE * values), limits.MOST_CELLS
    ):
        raise reading.refusal(f"has its cells scattered too far over the sheet {sheet}")
    text_columns = (_column(column, len(numbers), *columns[column]) for column in kept)
    return pl.DataFrame([pl.Series(ROW, numbers, pl.UInt32), *text_columns])


def _column(place: int, height: int, rows: list[int], texts: list[str]) -> pl.Series:
    filled = pl.Series(f"#{place}", texts, pl.String)
    return filled if len(rows) == height else filled.clear(height).scatter(rows, filled)


def _with_formulas_checked(
    cells: pl.DataFrame, header: list[str], reading: Reading
) -> pl.DataFrame:
    for stand_in in (NEVER_CALCULATED, PLACEHOLDER):
        if len(rows := cells.filter(pl.any_horizontal(pl.exclude(ROW) == stand_in))):
            row, *texts = rows.row(0)
            remedy = TOTALS_HINT if is_totals(texts) else "open the workbook and save it"
            message = f"holds a formula that was never calculated; {remedy}"
            column = header[texts.index(stand_in)]
            if stand_in == NEVER_CALCULATED:
                raise reading.refusal(message, row, column)
            reading.leave_unsettled("formulas", message, row, column)
            cells = cells.with_columns(pl.exclude(ROW).replace(PLACEHOLDER, "0"))
    return cells


def _chosen_sheet(book: Workbook, reading: Reading) -> str:
    """Return the job's sheet; or else the only one that looks like a table."""
    names, wanted = book.names, reading.settings.sheet
    chosen = wanted if wanted in names else names[0] if len(names) == 1 and not wanted else None
    if not (chosen or wanted):
        starts = {name: _first_rows(book, name) for name in names}
        tables = [name for name in names if any(has_key_word(r, reading) for r in starts[name])]
        if len(candidates := tables or [name for name in names if starts[name]]) == 1:
            _check_skipped(starts, chosen := candidates[0], reading)
    if not chosen:
        hint = did_you_mean(wanted, names) if wanted else ""
        raise reading.refusal(
            f"has the sheets {', '.join(names)}; say which to read with the setting sheet{hint}"
        )
    if others := [name for name in names if name != chosen]:
        reading.facts["sheets_not_read"] = others
    return chosen


def _first_rows(book: Workbook, sheet: str) -> list[list[str]]:
    filled = (row for row in book.rows(sheet, MOST_SHEET_ROWS) if row)
    return [list(row.values()) for row in islice(filled, ROWS_SEARCHED)]


def _check_skipped(starts: dict[str, list[list[str]]], chosen: str, reading: Reading) -> None:
    widths = {name: max(map(len, rows)) for name, rows in starts.items() if rows}
    if not (skipped := [name for name in widths if name != chosen]):
        return
    message = (
        f"the sheet {chosen} looks like the table, but there is also {listed(skipped, 20)}; say"
        " which to read with the setting sheet, and list the file once for each"
    )
    if any(widths[name] >= min(WIDEST_NOTES + 1, widths[chosen]) for name in skipped):
        reading.leave_unsettled("sheets", message)
    else:
        reading.warn("sheets", f"only the sheet {chosen} is read, and not {listed(skipped, 20)}")
