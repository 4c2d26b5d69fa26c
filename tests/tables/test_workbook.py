import datetime as dt

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils import get_column_letter

import riskgrid
from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings
from riskgrid.tables.cells import parse_columns
from riskgrid.tables.table import Reader

TABLE = [["trade_id", "desk", "quantity"], ["A", "D", 1], [], ["B", "D", 2]]


def read(path, cells=None, other=(), **settings):
    book, findings = openpyxl.Workbook(), Findings()
    for sheet, rows in ((book.active, TABLE), (book.create_sheet("More"), other)):
        for row in rows:
            sheet.append(row)
    for place, value in (cells or {}).items():
        book.active[place] = value
    book.save(path / "t.xlsx")
    with Reader.of(path / "t.xlsx", "t", None, settings).telling(findings) as reader:
        return reader.whole().cells, findings


def test_a_skipped_sheet_is_refused_unless_it_is_a_note(tmp_path):
    deals = [["Deal", "Book", "Size"], ["C", "D", 3]]
    with pytest.raises(riskgrid.InputError, match=r"there is also More; .* the setting sheet"):
        read(tmp_path, other=deals)[1].raise_errors()
    noted = read(tmp_path, other=[["Prepared by", "Risk"]])[1]
    assert ("and not More" in str(*noted.told()), noted.unsettled) == (True, [])
    assert read(tmp_path, other=deals, sheet="Sheet")[1] == read(tmp_path)[1] == Findings()


def test_a_stray_cell_does_not_span_the_sheet(tmp_path):
    assert read(tmp_path, {"XFD1048576": " "})[0][ROW].to_list() == [2, 4]
    assert read(tmp_path, {"C1048576": 5})[0].row(-1) == (1_048_576, None, None, "5")
    with pytest.raises(riskgrid.InputError, match=r"row 1048576.*has values but no name"):
        read(tmp_path, {"XFD1048576": "x"})


def test_cells_along_a_diagonal_are_refused(tmp_path):
    cells = {f"{get_column_letter(n)}{n}": 1 for n in range(5, 2000)}
    with pytest.raises(riskgrid.InputError, match="scattered"):
        read(tmp_path, cells)


def test_a_row_of_totals_that_was_never_calculated(tmp_path):
    totals = {"A5": "Total", "C5": "=SUM(C2:C4)"}
    with pytest.raises(riskgrid.InputError, match=r"row 5, column quantity: .*footer_rows"):
        read(tmp_path, totals)
    assert len(read(tmp_path, totals, footer_rows=1)[0]) == 2


def written(path, cell, *arguments, **options):
    """A workbook by XlsxWriter, with this cell under its one header."""
    with xlsxwriter.Workbook(path / "t.xlsx", options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["desk", "value"])
        sheet.write(1, 0, "D")
        sheet.write(1, 1, cell, *arguments)
    findings = Findings()
    with Reader.of(path / "t.xlsx", "t").telling(findings) as reader:
        table = reader.whole()
    findings.raise_errors()
    return table


def test_a_zero_that_stands_in_for_a_formulas_value_is_refused(tmp_path):
    with pytest.raises(riskgrid.InputError, match=r"row 2, column value: .* never calculated"):
        written(tmp_path, "=2*3")
    assert written(tmp_path, "=2*3", None, 6).cells["value"].item() == "6"
    assert written(tmp_path, "=2*3", strings_to_formulas=False).cells["value"].item() == "=2*3"


@pytest.mark.parametrize(("date_1904", "serial"), [(False, 45322), (True, 43860)])
def test_a_serial_counts_from_its_workbooks_epoch(tmp_path, date_1904, serial):
    table = written(tmp_path, serial, date_1904=date_1904)
    dates = parse_columns(table, table.cells, [Column("value", "date")], Findings())
    assert dates["value"].item() == dt.date(2024, 1, 31)
