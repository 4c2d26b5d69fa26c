"""The sheets of a workbook as text, by the library for its format."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, Protocol

from riskgrid.tables import limits
from riskgrid.tables.source import Reading

Row = dict[int, str]  # its cells that have a value, by their places
# Stand-ins for a formula's value, which no cell can hold.
NEVER_CALCULATED, PLACEHOLDER = "\0never calculated", "\0zero until it is calculated"
XLSX_NAMESPACE = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
MOST_SHEET_ROWS = 2**20


class Workbook(Protocol):
    names: list[str]  # of its sheets
    date_system: int  # the year from which it counts its dates

    def rows(self, sheet: str, count: int | None = None) -> Iterator[Row]:
        """Yield a sheet's first rows, or all, from row 1."""


def open_workbook(data: bytes, reading: Reading) -> Workbook:
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return _OtherFormat(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    expanded = max(len(data) * limits.HIGHEST_COMPRESSION, limits.FREELY_EXPANDED)
    most = min(expanded, limits.LARGEST_WHOLE_FILE)
    if sum(member.file_size for member in archive.infolist()) > most:
        raise reading.refusal(f"unpacks to over {most:,} bytes, the limit for a file of its size")
    with suppress(KeyError):
        if XLSX_NAMESPACE in (settings := archive.read("xl/workbook.xml")):
            return _Xlsx(data, awaits_calculation=b"fullCalcOnLoad" in settings)
    return _OtherFormat(data)


class _Xlsx:
    def __init__(self, data: bytes, *, awaits_calculation: bool) -> None:
        """A workbook that `awaits_calculation` may hold a zero for each formula's value."""
        self._data, self._awaits_calculation = data, awaits_calculation
        self._book = self._opened(with_values=False)
        self.names = [sheet.title for sheet in self._book.worksheets]
        self.date_system = 1904 if self._book.epoch.year == 1904 else 1900

    def rows(self, sheet: str, count: int | None = None) -> Iterator[Row]:
        # The library gives either formulas or their values; most sheets need only the first pass.
        valued_rows, rows_read = None, 0
        for number, values in enumerate(_rows_of(self._book[sheet], count, values_only=True), 1):
            row = {place: _text(value) for place, value in enumerate(values) if value is not None}
            if formulas := [place for place, text in row.items() if text.startswith("=")]:
                valued_rows = valued_rows or _rows_of(self._opened(with_values=True)[sheet], count)
                cells, rows_read = next(islice(valued_rows, number - rows_read - 1, None)), number
                row |= {place: self._value_of(cells[place]) for place in formulas}
            yield row

    def _value_of(self, formula: Any) -> str:
        if formula.value is None:
            return "" if formula.data_type == "str" else NEVER_CALCULATED
        is_zero = formula.value in (0, dt.time(0))
        return PLACEHOLDER if is_zero and self._awaits_calculation else _text(formula.value)

    def _opened(self, *, with_values: bool) -> Any:
        import openpyxl

        warnings.filterwarnings("ignore", module="openpyxl")  # about what it could not write back
        file = io.BytesIO(self._data)
        return openpyxl.load_workbook(file, read_only=True, data_only=with_values, keep_links=False)


def _rows_of(sheet: Any, count: int | None, *, values_only: bool = False) -> Iterator[Any]:
    sheet.reset_dimensions()  # some writers state them wrongly
    return islice(sheet.iter_rows(values_only=values_only), count)


class _OtherFormat:
    """An xls, xlsb or OpenDocument workbook."""

    date_system = 1900

    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook

        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = list(self._book.sheet_names)

    def rows(self, sheet: str, count: int | None = None) -> Iterator[Row]:
        cells = self._book.get_sheet_by_name(sheet)
        for values in cells.to_python(skip_empty_area=False, nrows=count, preserve_errors=True):
            yield {place: _text(value) for place, value in enumerate(values) if value != ""}


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float | bool):
        return str(value).lower().removesuffix(".0")
    if isinstance(value, int | dt.date | dt.time | dt.timedelta):
        return str(value).removesuffix(" 00:00:00")
    return getattr(value, "value", "=")  # an error's text; or else it is a formula for an array
