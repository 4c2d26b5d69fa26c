"""Tables of earlier days: P&L for backtesting, and figures from before the store was kept."""

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, InputError, Problem
from riskgrid.inputs.cells import checked_rows, duplicates
from riskgrid.inputs.table import Table

BANK = "bank"  # as a desk's name, in any case
VARS = ("var_99", "var_975")
PNL = (*VARS, "actual", "hypothetical", "risk_theoretical")
AVERAGED = ("imcc", "ses", "drc", "reduced_ratio", "var_10d")
_DESK = pl.col("desk")


def _by_day(
    table: Table, desk: Column, amounts: tuple[str, ...], findings: Findings
) -> pl.DataFrame:
    columns = (
        Column("date", "date"),
        desk,
        *(Column(n, "number", required=False) for n in amounts),
    )
    rows = checked_rows(table, columns, findings)
    rows = rows.with_columns(
        desk=pl.when(_DESK.str.to_lowercase() != BANK).then(_DESK).otherwise(pl.lit(BANK))
    )
    findings.errors += duplicates(
        table, rows.select(ROW, date=pl.format("{} on {}", _DESK, "date")), "date"
    )
    for name in set(amounts) & {*VARS, *AVERAGED}:
        findings.errors += table.flag(
            rows, name, pl.col(name) < 0, "is negative; give it as a positive amount"
        )
    return rows.drop(ROW)


def read_pnl(table: Table, findings: Findings) -> pl.DataFrame:
    """An empty cell is a missing figure. A missing column is more likely a slip."""
    table = table.named(PNL)
    absent = [
        Problem(table.file, "is missing", column=name) for name in PNL if name not in table.columns
    ]
    if absent or table.cells.is_empty():
        raise InputError(absent or [Problem(table.file, "has no rows")])
    return _by_day(table, Column("desk"), PNL, findings)


def read_past(table: Table, findings: Findings) -> pl.DataFrame:
    """A row without a desk is the bank's."""
    return _by_day(table, Column("desk", required=False), AVERAGED, findings)
