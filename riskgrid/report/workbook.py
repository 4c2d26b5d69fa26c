"""Tables as the sheets of a workbook: numbers as numbers, and text as text."""

import datetime as dt
import io
from collections.abc import Mapping

import polars as pl
from xlsxwriter import Workbook

MOST_ROWS = 200_000  # beyond which a workbook is too slow to write, or to open
WIDTHS = (12, 60)


def workbook(tables: Mapping[str, pl.DataFrame]) -> bytes:
    buffer = io.BytesIO()
    fitting = {name: own for name, own in tables.items() if len(own) <= MOST_ROWS}
    if left_out := tables.keys() - fitting.keys():
        note = f"has over {MOST_ROWS:,} rows; write the report as .csv or .parquet"
        fitting["left_out"] = pl.DataFrame({"table": sorted(left_out), "why": note})
    with Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        for name, table in fitting.items():
            _add_sheet(book, name, table)
    return buffer.getvalue()


def _add_sheet(book: Workbook, name: str, table: pl.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1})
    large, day = (
        book.add_format({"num_format": "#,##0"}),
        book.add_format({"num_format": "yyyy-mm-dd"}),
    )
    for column, values in enumerate(table):
        sheet.write_string(0, column, values.name, heading)
        longest = max([len(values.name), *(len(str(value)) for value in values.head(100))])
        sheet.set_column(column, column, min(max(longest + 2, WIDTHS[0]), WIDTHS[1]))
        for row, value in enumerate(values, 1):
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int | float):
                sheet.write_number(row, column, value, large if abs(value) >= 1000 else None)
            elif isinstance(value, dt.date):
                sheet.write_datetime(row, column, value, day)
            elif value is not None:
                sheet.write_string(row, column, str(value))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.width - 1)
