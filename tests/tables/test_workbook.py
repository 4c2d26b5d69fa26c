import openpyxl
import pytest

import riskgrid
from riskgrid.columns import ROW
from riskgrid.errors import Findings
from riskgrid.tables import sheets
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


def test_a_skipped_sheet_is_named(tmp_path):
    deals = [["Deal", "Book", "Size"], ["C", "D", 3]]
    for other, incomplete in ((deals, 1), ([["Prepared by Risk"]], 0)):
        findings = read(tmp_path, other=other)[1]
        assert "and not More" in str(*findings.told())
        assert len(findings.omissions) == incomplete
    assert read(tmp_path, other=deals, sheet="Sheet")[1] == read(tmp_path)[1] == Findings()


def test_a_stray_cell_does_not_span_the_sheet(tmp_path):
    assert read(tmp_path, {"XFD1048576": " "})[0][ROW].to_list() == [2, 4]
    assert read(tmp_path, {"C1048576": 5})[0].row(-1) == (1_048_576, None, None, "5")
    with pytest.raises(riskgrid.InputError, match=r"row 1048576.*has values but no name"):
        read(tmp_path, {"XFD1048576": "x"})


def test_cells_along_a_diagonal_are_refused(tmp_path):
    cells = {f"{sheets._letters(n).decode()}{n}": 1 for n in range(5, 2000)}
    with pytest.raises(riskgrid.InputError, match="scattered"):
        read(tmp_path, cells)


def test_a_row_of_totals_that_was_never_calculated(tmp_path):
    totals = {"A5": "Total", "C5": "=SUM(C2:C4)"}
    with pytest.raises(riskgrid.InputError, match=r"row 5, column quantity: .*footer_rows"):
        read(tmp_path, totals)
    assert len(read(tmp_path, totals, footer_rows=1)[0]) == 2
