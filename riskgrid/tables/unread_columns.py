"""The columns that go unread, in a table other than the trades."""

import re
from collections.abc import Collection

from riskgrid.errors import Findings, Problem
from riskgrid.tables.headers import squashed
from riskgrid.tables.table import Table
from riskgrid.tables.term_words import MULTIPLIER, SIDE, are_sides
from riskgrid.tables.tidying import as_text

# Beside a side and a multiplier, these would change what the table's amounts mean.
UNITS = re.compile(r"(price)?(units?|scale|scaling)|quote(type|convention)?")
NEUTRAL = ("1", "1.0", "zero", "decimal")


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
            cause = f"the column {name} may change its table's signs or units, and is not read"
            message = f"{cause}; if they stand as they are, list it in the setting labels"
            desks = table.desks_in(table.cells.drop_nulls(name)[:, 0])
            findings.omit(Problem(table.file, message, column=name), cause, desks)
