"""Cells in which a spreadsheet has left an error, such as #N/A."""

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Repeated
from riskgrid.tables.table import Table
from riskgrid.tables.words import BROKEN, NOT_FOUND

IDS = ("trade_id", "position_id")  # no figure depends on them


def check_errors(
    table: Table, rows: pl.DataFrame, column: Column, findings: Findings, *, are_gaps: bool = False
) -> None:
    """A name cannot be an error; any other column that needs a value refuses one by itself.

    With `are_gaps`, an empty cell is a gap in a series, which is counted and limited elsewhere.
    """
    cells, cell = rows[column.name], pl.col(column.name)
    if cells.dtype != pl.String or column.name in IDS or not _may_have_errors(cells):
        return
    declared = [mark.lower() for own in table.readings for mark in own.settings.missing]
    is_open = ~cell.str.to_lowercase().is_in(declared) | column.required
    is_name = column.kind == "text" and not column.choices
    if is_name:
        is_refused = cell.str.contains(BROKEN) | (cell.str.contains(NOT_FOUND) & column.required)
        refusal = pl.format("'{}' is a spreadsheet's error, not a name", cell)
        findings.errors += table.flag(rows, column.name, is_refused & is_open, refusal)
    if column.required or are_gaps:
        return
    if len(found := rows.filter(cell.str.contains(NOT_FOUND), is_open)):
        row, text = found[ROW, column.name].row(0)
        message = (
            f"'{text}' is a look-up that failed; give the value, or if there is none, give the"
            f' setting missing = ["{text}"]'
        )
        cause = f"{table.file}: failed look-ups in {column.name}"
        findings.unsettled.append(
            Repeated(table.file, message, row, column.name, cause, len(found), "cells")
        )


def _may_have_errors(cells: pl.Series) -> bool:
    """They start with # or with Err:, which comparing finds sooner than searching does."""
    if not cells.count():
        return False
    return bool((cells < "$").any() or ((cells >= "Err:") & (cells < "Err;")).any())
