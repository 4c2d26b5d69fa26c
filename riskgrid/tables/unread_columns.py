"""The columns that go unread, in a table other than the trades."""

import re
from collections.abc import Collection
from pathlib import PurePath

import polars as pl

from riskgrid.columns import ROW
from riskgrid.currencies import BY_CASE
from riskgrid.errors import Findings, Problem, Repeated
from riskgrid.tables.headers import squashed
from riskgrid.tables.table import Table
from riskgrid.tables.term_words import MULTIPLIER, SIDE, are_sides
from riskgrid.tables.tidying import as_text
from riskgrid.tables.words import is_missing

# Beside a side and a multiplier, these would change what the table's amounts mean.
UNITS = re.compile(r"(price)?(units?|scale|scaling)|quote(type|convention)?")
NEUTRAL = ("1", "1.0", "zero", "decimal")
CURRENCY = re.compile(r".*(currency|ccy|curr)(code|iso|id)?|cur|crncy|devise|währung|通貨.*")
DIFFERS = pl.col("given").replace(BY_CASE).str.to_uppercase() != pl.col("taken")


def note_unread(table: Table, known: Collection[str], findings: Findings) -> None:
    unread = [name for name in table.columns if name not in known]
    for reading in table.readings if unread else ():
        reading.facts["columns_not_read"] = unread
    for name in (name for name in unread if squashed(name) not in table.declared_labels()):
        cells = as_text(table.cells[name]).drop_nulls().unique()
        if cells.str.to_lowercase().is_in(NEUTRAL).all():
            continue
        is_term = any(own.fullmatch(squashed(name)) for own in (SIDE, MULTIPLIER, UNITS))
        if is_term or are_sides(cells):
            message = (
                "may change the table's signs or units, and is not read; if they stand as they are,"
                " list it in the setting labels"
            )
            findings.unsettled.append(Problem(table.file, message, column=name))


def note_currencies(table: Table, taken: str | pl.Series, findings: Findings) -> None:
    """For a table whose amounts are `taken` to be in one currency, or each row's in its own. One of
    its columns may say otherwise."""
    declared = table.declared_labels()
    for name in table.columns:
        if squashed(name) in declared or not CURRENCY.fullmatch(squashed(name)):
            continue
        cells = as_text(table.cells[name])
        rows = table.cells.select(ROW, given=cells, taken=pl.lit(taken))
        if len(others := rows.filter(DIFFERS, ~is_missing(cells, table.readings[0]))):
            row, given, wanted = others.row(0)
            cause = f"the column {name} of {PurePath(table.file).name} names another currency"
            message = (
                f"is {given}, but the row's amounts are taken as {wanted}; convert them, or if they"
                " stand as they are, list the column in the setting labels"
            )
            findings.unsettled.append(Repeated(table.file, message, row, name, cause, len(others)))
