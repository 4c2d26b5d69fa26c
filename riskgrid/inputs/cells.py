"""From cells to typed columns."""

from collections.abc import Iterable, Sequence

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.dates.civil import EARLIEST, LATEST
from riskgrid.errors import Findings, Problem, nearest
from riskgrid.inputs.table import Table
from riskgrid.market.names import CURRENCY

VALID = "#valid"
ISO_DATE = r"^(\d{4}[-/]\d{1,2}[-/]\d{1,2})(?:[T ]00:00(?::00(?:\.0+)?)?)?$"


def parse_columns(
    table: Table, rows: pl.DataFrame, columns: Iterable[Column], findings: Findings, of: str = ""
) -> pl.DataFrame:
    """`rows` as ROW, typed `columns` and VALID; a bad cell is reported and becomes null."""
    parsed, valid = [rows[ROW]], pl.repeat(True, len(rows), eager=True)
    for column in columns:
        name = column.name
        cells = (
            rows[name] if name in rows else pl.repeat(None, len(rows), dtype=pl.String, eager=True)
        )
        values = parse(cells, column).alias(name)
        absent = cells.is_null() & column.required
        if name not in rows and absent.any():
            findings.errors.append(
                Problem(table.file, f"is missing{of and '; ' + of}", column=name)
            )
        elif absent.any():
            findings.errors += table.flag(rows, name, absent, f"is empty{of and '; ' + of}")
        bad = values.is_null() & cells.is_not_null()
        if bad.any():
            shown = rows.select(ROW, cell=as_text(cells))
            message = pl.format("'{}' is not {}", "cell", pl.lit(expectation(column)))
            findings.errors += table.flag(shown, name, bad, message)
        parsed.append(values)
        valid &= ~(absent | bad)
    return pl.DataFrame([*parsed, valid.alias(VALID)])


def checked_rows(table: Table, columns: Sequence[Column], findings: Findings) -> pl.DataFrame:
    """ROW and the typed columns of the rows without a bad cell, for a table of fixed columns."""
    findings.errors += misspelt_columns(table, [column.name for column in columns])
    return parse_columns(table, table.cells, columns, findings).filter(VALID).drop(VALID)


def parse(cells: pl.Series, column: Column) -> pl.Series:
    """The cells as the column's type, with null where they are not of it."""
    if column.kind in ("number", "integer"):
        return _as_numbers(cells, column)
    if column.kind == "date":
        dates = _as_dates(cells)
        return _keep(dates, dates.is_between(EARLIEST, LATEST))
    text = as_text(cells)
    if column.kind == "currency":
        codes = text.str.to_uppercase()
        return _keep(codes, codes.str.contains(f"^{CURRENCY}$"))
    if not column.choices:
        return text
    spelling = {choice.lower(): choice for choice in column.choices}
    return text.str.to_lowercase().replace_strict(spelling, default=None, return_dtype=pl.String)


def expectation(column: Column) -> str:
    if column.kind in ("number", "integer"):
        what = "whole number" if column.kind == "integer" else "number"
        if column.between:
            return "a {} from {:g} to {:g}".format(what, *column.between)
        return f"a {'positive' if column.positive else 'finite'} {what}"
    if column.kind == "date":
        return f"a date written YYYY-MM-DD, from {EARLIEST.year} to {LATEST.year}"
    if column.kind == "currency":
        return "a currency code such as USD"
    return f"one of {', '.join(column.choices)}"


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Boolean:
        return cells.replace_strict(
            {True: "yes", False: "no"}, default=None, return_dtype=pl.String
        )
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration, pl.Object):
        return cells.map_elements(str, return_dtype=pl.String)
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text


def misspelt_columns(table: Table, known: Sequence[str]) -> list[Problem]:
    """Unknown columns are labels, unless one looks meant for a column that is absent.

    An optional column under a wrong name would otherwise change the figure in silence.
    """
    absent = [name for name in known if name not in table.columns]
    return [
        Problem(table.file, f"is not a known column; did you mean {meant}?", column=name)
        for name in table.columns
        if name not in known and (meant := nearest(name, absent, cutoff=0.85))
    ]


def duplicates(table: Table, rows: pl.DataFrame, column: str) -> list[Problem]:
    if rows[column].hash().n_unique() == len(rows):
        return []
    rows = rows.drop_nulls(column).with_columns(first=pl.col(ROW).min().over(column))
    message = pl.format("{} is already in row {}", column, "first")
    return table.flag(rows, column, pl.col(ROW) != pl.col("first"), message)


def _as_numbers(cells: pl.Series, column: Column) -> pl.Series:
    numbers = (cells if cells.dtype.is_numeric() else as_text(cells)).cast(pl.Float64, strict=False)
    good = numbers.is_finite()
    if column.positive:
        good &= numbers > 0
    if column.between:
        good &= numbers.is_between(*column.between)
    if column.kind == "number":
        return _keep(numbers, good)
    return _keep(numbers, good & (numbers == numbers.round())).cast(pl.Int32, strict=False)


def _as_dates(cells: pl.Series) -> pl.Series:
    if cells.dtype in (pl.Date, pl.Datetime):
        return cells.dt.date()
    text = as_text(cells)
    distinct = text.drop_nulls().unique()  # a book has far fewer dates than trades
    dates = (
        distinct.str.extract(ISO_DATE)
        .str.replace_all("/", "-")
        .str.to_date("%Y-%m-%d", strict=False)
    )
    return text.replace_strict(distinct, dates, default=None, return_dtype=pl.Date).cast(pl.Date)


def _keep(values: pl.Series, where: pl.Series) -> pl.Series:
    return values if where.all() else pl.select(pl.when(where).then(values)).to_series()
