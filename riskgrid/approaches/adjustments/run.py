"""Read the day's adjustments, and put them beside the bank's capital."""

import datetime as dt
from functools import partial

import polars as pl

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.figures import adjustment
from riskgrid.approaches.inputs import Checked, Inputs
from riskgrid.approaches.outcome import Outcome
from riskgrid.columns import ROW, Column
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.errors import Findings
from riskgrid.market.history.history import History
from riskgrid.market.scenarios.historical import Window
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.table import Table

NAME = "adjustments"
COLUMNS = (
    Column("date", "date"),
    Column("amount", "number"),
    Column("reason"),
    Column("ends", "date", required=False),
    Column("by", required=False),
)
TABLES = {NAME: COLUMNS}


def windows(files: Files, history: History, rules: Rules) -> dict[str, Window]:
    return {}


def read(files: Files, checked: Checked) -> pl.DataFrame | None:
    return files.amounts(NAME, partial(_in_force, files.job.as_of), None)


def _in_force(as_of: dt.date, table: Table, findings: Findings) -> pl.DataFrame:
    rows, date = checked_rows(table, COLUMNS, findings), pl.col("date")
    findings.errors += table.flag(rows, "ends", pl.col("ends") < date, "is before its date")
    rows = rows.filter(date <= as_of, pl.col("ends").fill_null(date) >= as_of)
    findings.warnings += table.flag(rows, "amount", pl.col("amount") < 0, "lowers adjusted capital")
    return rows.drop(ROW)


def requested(request: Request, inputs: Inputs, engine: Engine) -> Request:
    return request


def add_to(outcome: Outcome, inputs: Inputs, revalued: Revalued, parts: object) -> None:
    if (rows := inputs.tables_of(NAME)) is None:
        return
    bank, outcome.tables[NAME] = outcome.figures[BANK], rows
    bank[NAME] = rows.with_columns(pl.col(pl.Date).cast(pl.String)).to_dicts()
    if bank["capital"] is None:
        for key in ("adjusted_capital", "adjusted_rwa"):
            outcome.not_computed(BANK, key, "there is no capital to adjust")
        return
    bank["adjusted_capital"] = bank["capital"] + adjustment(bank)
    bank["adjusted_rwa"] = inputs.rules.total.rwa_multiple * bank["adjusted_capital"]
