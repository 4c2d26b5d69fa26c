"""The table of limits."""

from collections.abc import Collection
from typing import Any

import polars as pl

from riskgrid.approaches.daily_tables import BANK
from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, did_you_mean
from riskgrid.tables.cells import checked_rows, duplicates, hints
from riskgrid.tables.table import Table

COLUMNS = (Column("desk"), Column("measure"), Column("limit", "number"))


def read_limits(
    table: Table, findings: Findings, owners: Collection[str], measures: Collection[str]
) -> list[dict[str, Any]]:
    """`owners` are the desks and groups. A limit that names nothing would never be breached."""
    rows, desk = checked_rows(table, COLUMNS, findings), pl.col("desk")
    is_bank = (desk.str.to_lowercase() == BANK) & ~desk.is_in(list(owners))
    rows = rows.with_columns(desk=pl.when(is_bank).then(pl.lit(BANK)).otherwise(desk))
    for column, known in (("desk", [BANK, *owners]), ("measure", measures)):
        unknown = {name: did_you_mean(name, known) for name in {*rows[column]} - {*known}}
        message = pl.format(
            f"{{}} is not a {column} of this job{{}}", column, hints(unknown, column)
        )
        findings.errors += table.flag(rows, column, pl.col(column).is_in(list(unknown)), message)
    findings.errors += table.flag(
        rows, "limit", pl.col("limit") < 0, "is negative; give a loss as a positive amount"
    )
    pairs = rows.select(ROW, measure=pl.format("{} of {}", "measure", "desk"))
    findings.errors += duplicates(table, pairs, "measure")
    return rows.drop(ROW).to_dicts()
