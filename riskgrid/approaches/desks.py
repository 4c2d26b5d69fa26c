"""The table of desks."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem, did_you_mean
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table
from riskgrid.wording import listed

GROUPS = {"business_lines": "business_line", "legal_entities": "legal_entity"}  # and their columns
OFFSETTING_GROUPS = "offsetting_groups"  # a run has these only if it has more than one
KINDS_OF_GROUP = (*GROUPS, OFFSETTING_GROUPS)
LIKE = {"yellow": "amber", "orange": "red"}  # where there are four zones
COLUMNS = (
    Column("desk"),
    Column("scope", required=False, choices=("model", "standardised")),
    Column("approved", required=False, choices=("yes", "no")),
    Column("zone", required=False, choices=("green", "amber", "red", *LIKE)),
    Column("business_line", required=False),
    Column("legal_entity", required=False),
    Column("exposure", "number", required=False, positive=True),
)


class Desk(NamedTuple):
    scope: str | None = None
    approved: str | None = None
    zone: str | None = None
    business_line: str | None = None
    legal_entity: str | None = None
    exposure: float | None = None

    @property
    def is_kept_out(self) -> bool:
        """Whether the table alone keeps it out of the model."""
        return self.scope == "standardised" or self.approved == "no" or self.zone == "red"


def is_group(name: str) -> bool:
    """Such as `business_lines/Rates`."""
    return name.startswith(tuple(f"{kind}/" for kind in KINDS_OF_GROUP))


def groups_of(desks: Mapping[str, Desk]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for kind, column in GROUPS.items():
        for name, desk in desks.items():
            if group := getattr(desk, column):
                groups.setdefault(f"{kind}/{group}", []).append(name)
    return groups


def missing_desk(name: str, listed: Iterable[str]) -> str:
    return f"the desk {name} is not in the table of desks{did_you_mean(name, listed)}"


def _note_empty_cells(table: Table, rows: pl.DataFrame, findings: Findings) -> None:
    """Tell of empty cells, which are read in the desk's favour and may only have been lost. An
    approval that is not given leaves capital incomplete."""
    is_barred = (pl.col("scope") == "standardised") | (pl.col("approved") == "no")
    for column, usual in (("scope", "model"), ("approved", "yes"), ("zone", "green")):
        empty = rows.filter(pl.col(column).is_null(), ~is_barred.fill_null(False))
        if column in table.columns and len(empty):
            message = f"is empty, and is taken to be {usual}, for {listed(empty['desk'])}"
            problem = Problem(table.file, message, empty[ROW][0], column)
            if column == "approved":
                findings.omit(problem, "a desk's approval for the model is empty", empty["desk"])
            else:
                findings.warnings.append(problem)


def read_desks(table: Table, findings: Findings) -> dict[str, Desk]:
    rows = checked_rows(table, COLUMNS, findings)
    findings.errors += duplicates(table, rows, "desk")
    _note_empty_cells(table.with_known_names(Desk._fields), rows, findings)
    return {
        name: Desk(*rest)
        for name, *rest in rows.drop(ROW).with_columns(pl.col("zone").replace(LIKE)).rows()
    }
