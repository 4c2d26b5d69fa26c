"""From cells to typed columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.currencies import CURRENCY, currency_code
from riskgrid.dates.civil import EARLIEST, LATEST
from riskgrid.errors import MOST_ROWS_LISTED, Findings, Problem, more_rows, nearest
from riskgrid.tables import words
from riskgrid.tables.dates import as_dates, days_of
from riskgrid.tables.headers import squashed
from riskgrid.tables.numbers import as_numbers
from riskgrid.tables.percent import note_percent_header
from riskgrid.tables.source import Ambiguous, Reading, TableFile
from riskgrid.tables.spreadsheet_errors import check_errors
from riskgrid.tables.table import Table
from riskgrid.tables.tidying import as_text
from riskgrid.tables.unread_columns import note_unread

VALID = "#valid"
MOST_HINTS = 20  # each compares a name with every known one
TYPES = {
    "number": pl.Float64(),
    "integer": pl.Int32(),
    "date": pl.Date(),
    "text": pl.String(),
    "currency": pl.String(),
}


def parse_columns(
    table: Table,
    rows: pl.DataFrame,
    columns: Iterable[Column],
    findings: Findings,
    of: str = "",
    *,
    are_gaps: bool = False,
) -> pl.DataFrame:
    """`rows` as ROW, typed `columns` and VALID; a bad cell is reported and becomes null.

    `are_gaps` is as in `check_errors`.
    """
    parsed, faults = [rows[ROW]], []
    for column in columns:
        name = column.name
        if name not in rows and column.required and len(rows):
            findings.errors.append(
                Problem(table.file, f"is missing{of and '; ' + of}", column=name)
            )
        if name not in rows:
            parsed.append(_empty(column, len(rows)))
            faults += [parsed[-1].is_null()] * column.required
            continue
        try:
            values, is_empty = _by_file(table, rows, column)
        except Ambiguous as error:
            message, cell = error.args
            first = table.cells.filter(as_text(table.cells[name]) == cell).head(1)
            findings.errors += table.flag(first, name, pl.lit(True), message)
            parsed.append(_empty(column, len(rows)))
            faults.append(parsed[-1].is_null())
            continue
        parsed.append(values.alias(name))
        check_errors(table, rows, column, findings, are_gaps=are_gaps)
        if values.null_count() > (0 if column.required else is_empty.sum()):
            absent, bad = is_empty & column.required, values.is_null() & ~is_empty
            shown = rows.select(ROW, cell=as_text(rows[name]))
            empty = pl.coalesce(pl.format("has '{}', and so is empty", "cell"), pl.lit("is empty"))
            findings.errors += table.flag(shown, name, absent, empty + (of and "; " + of))
            findings.errors += table.flag(
                shown, name, bad, pl.format("'{}' is not {}", "cell", pl.lit(expectation(column)))
            )
            faults.append(absent | bad)
    return pl.DataFrame(
        [
            *parsed,
            reduce(lambda valid, fault: valid & ~fault, faults, rows[ROW].is_not_null()).alias(
                VALID
            ),
        ]
    )


def _empty(column: Column, count: int) -> pl.Series:
    return pl.Series(column.name, [None], TYPES[column.kind]).new_from_index(0, count)


def _by_file(table: Table, rows: pl.DataFrame, column: Column) -> tuple[pl.Series, pl.Series]:
    """Each file of a table has its own ways with numbers and dates."""
    name, readings = column.name, table.readings or (Reading(table.file, TableFile(path="")),)
    if len(readings) == 1:
        return parse(rows[name], column, table.cells, readings[0])
    offsets, parts = [reading.offset for reading in readings], []
    own, every = (
        np.searchsorted(offsets, some[ROW].to_numpy()) - 1 for some in (rows, table.cells)
    )
    for place, reading in enumerate(readings):
        parts.append(
            parse(
                rows[name].filter(own == place), column, table.cells.filter(every == place), reading
            )
        )
    back = np.argsort(np.argsort(own, kind="stable"))
    values, is_empty = (pl.concat(some).gather(back) for some in zip(*parts, strict=True))
    return values, is_empty


def checked_rows(
    table: Table, columns: Sequence[Column], findings: Findings, *, are_gaps: bool = False
) -> pl.DataFrame:
    """ROW and the typed columns of the rows without a bad cell, for a table of fixed columns."""
    names = [column.name for column in columns]
    table = table.with_known_names(names)
    findings.errors += misspelt_columns(table, names)
    note_unread(table, names, findings)
    rows = parse_columns(table, table.cells, columns, findings, are_gaps=are_gaps)
    return rows.filter(VALID).drop(VALID)


def parse(
    cells: pl.Series, column: Column, file: pl.DataFrame, reading: Reading
) -> tuple[pl.Series, pl.Series]:
    """The cells as the column's type, with null where they are not of it; and which are empty."""
    if not cells.count():
        return cells.clear(len(cells)).cast(TYPES[column.kind], strict=False), cells.is_null()
    if column.kind == "number":
        note_percent_header(cells, reading)
    is_typed = (
        cells.dtype.is_numeric() and column.kind in ("number", "integer")
    ) or cells.dtype in (pl.Date, pl.Datetime)
    if is_typed and column.kind in ("number", "integer", "date"):
        given = (
            cells.cast(pl.Float64).fill_nan(None)
            if cells.dtype.is_numeric()
            else days_of(cells, reading)
        )
        if reading.settings.missing:
            given = _keep(given, ~words.is_typed_mark(given, reading))
        is_fit = cells.dtype.is_numeric() == (column.kind != "date")
        return _within_bounds(
            given if is_fit else given.clear(len(given)).cast(TYPES[column.kind]), column
        ), given.is_null()
    text = as_text(cells)
    if (
        column.kind == "text" and not column.choices
    ):  # a mark in a required column is a name, such as NA
        values = text if column.required else _keep(text, ~marks_in(text, file, reading))
        return values, values.is_null()
    values = _within_bounds(_converted(text, column, as_text(file[column.name]), reading), column)
    if values.null_count() == text.null_count() and not reading.settings.missing:
        return values, text.is_null()
    is_mark = words.is_missing(text, reading) & (values.is_null() | bool(not column.choices))
    return _keep(values, ~is_mark), text.is_null() | is_mark


def marks_in(text: pl.Series, file: pl.DataFrame, reading: Reading) -> pl.Series:
    """Which cells of a column of names stand for none."""
    is_mark = words.is_missing(text, reading)
    if not is_mark.any():
        return is_mark
    words.note_marks(file, reading)
    return words.is_missing(text, reading, may_be_a_name=True)


def _converted(text: pl.Series, column: Column, whole: pl.Series, reading: Reading) -> pl.Series:
    if column.choices:
        return words.as_choices(text, column.choices)
    if column.kind == "currency":
        codes = {
            cell: currency_code(cell) if re.fullmatch(CURRENCY, cell.upper()) else None
            for cell in text.drop_nulls().unique()
        }
        return (
            text
            if all(k == v for k, v in codes.items())
            else text.replace_strict(codes, default=None, return_dtype=pl.String)
        )
    return (as_dates if column.kind == "date" else as_numbers)(text, whole, reading)


def _within_bounds(values: pl.Series, column: Column) -> pl.Series:
    if column.kind == "date":
        return _keep(values, values.is_between(EARLIEST, LATEST))
    if column.kind not in ("number", "integer"):
        return values
    good = values.is_finite()
    if column.positive:
        good &= values > 0
    if column.between:
        good &= values.is_between(*column.between)
    if column.kind == "number":
        return _keep(values, good)
    return _keep(values, good & (values == values.round())).cast(pl.Int32, strict=False)


def expectation(column: Column) -> str:
    if column.kind in ("number", "integer"):
        what = "whole number" if column.kind == "integer" else "number"
        if column.between:
            return "a {} from {:g} to {:g}".format(what, *column.between)
        return f"a {'positive' if column.positive else 'finite'} {what}"
    if column.kind == "date":
        return f"a date such as 2025-12-30, from {EARLIEST.year} to {LATEST.year}"
    if column.kind == "currency":
        return "a currency code such as USD"
    return f"one of {', '.join(column.choices)}"


def misspelt_columns(table: Table, known: Sequence[str]) -> list[Problem]:
    """Unknown columns are labels, unless one looks meant for a column that is absent.

    An optional column under a wrong name would otherwise change the figure in silence.
    """
    absent, declared = (
        [name for name in known if name not in table.columns],
        table.declared_labels(),
    )
    return [
        Problem(table.file, f"is not a known column; did you mean {meant}?", column=name)
        for name in table.columns
        if name not in known
        and squashed(name) not in declared
        and (meant := nearest(name, absent, cutoff=0.85))
    ]


def duplicates(table: Table, rows: pl.DataFrame, column: str) -> list[Problem]:
    if rows[column].hash().n_unique() == len(rows):
        return []
    rows = rows.drop_nulls(column).with_columns(first=pl.col(ROW).min().over(column))
    repeats, problems = rows.filter(pl.col(ROW) != pl.col("first")), []
    for value, row, first in repeats[column, ROW, "first"].head(MOST_ROWS_LISTED).rows():
        here, there = Problem(table.file, "", row, column), Problem(table.file, "", first)
        where = f"row {there.row}" + f" of {there.file}" * (there.file != here.file)
        problems.append(replace(here, message=f"{value} is already in {where}"))
    if more := len(repeats) - len(problems):
        problems.append(more_rows(problems[-1], more))
    return problems


def _keep(values: pl.Series, where: pl.Series) -> pl.Series:
    return values if where.all() else pl.select(pl.when(where).then(values)).to_series()


def hints(by_name: dict[str, str], column: str) -> pl.Expr:
    return pl.col(column).replace_strict(by_name, default="", return_dtype=pl.String)
