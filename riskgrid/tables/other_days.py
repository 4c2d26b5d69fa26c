"""Rows of another day, in a table that should hold one day's positions."""

import re

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Repeated
from riskgrid.tables.cells import parse_columns
from riskgrid.tables.headers import squashed
from riskgrid.tables.table import Table

DAY_OF_POSITIONS = re.compile(
    r"(asof|asat|cob|eod|closeofbusiness)(date|dt)?|(business|report(ing)?|position|snapshot)(date|dt)|基準日"
)
# Among a trade's columns, these are more likely its own terms.
DAY_OF_VALUES = re.compile(r"(val(uation)?|risk|calc(ulation)?|pricing)(date|dt)")
ANY_DAY = re.compile("date")  # where no date is a trade's or a scenario's


def note_other_days(table: Table, findings: Findings, *patterns: re.Pattern[str]) -> None:
    """Leave unsettled any column that shows another day than `as_of`.

    It is named as in DAY_OF_POSITIONS, or in these further patterns.
    """
    declared, as_of = table.declared_labels(), table.readings[0].as_of
    patterns = (DAY_OF_POSITIONS, *patterns)
    for name in table.columns:
        key = squashed(name)
        if key in declared or not any(pattern.fullmatch(key) for pattern in patterns):
            continue
        unreadable = Findings()
        dates = parse_columns(
            table, table.cells, [Column(name, "date", required=False)], unreadable
        )
        findings.unsettled += unreadable.errors[:1]
        if len(others := dates.filter(pl.col(name) != as_of)):
            row, date = others[ROW, name].row(0)
            message = (
                f"is {date}, but as_of is {as_of}; take out other days' rows, or if all of them"
                " count, list the column in the setting labels"
            )
            cause = f"{table.file}: other days in {name}"
            findings.unsettled.append(Repeated(table.file, message, row, name, cause, len(others)))
