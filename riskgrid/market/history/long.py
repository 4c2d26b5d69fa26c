"""A file of history with a row for each factor and date."""

import numpy as np
import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem
from riskgrid.market.history.wide import DATE
from riskgrid.market.names import parse_factor
from riskgrid.tables.cells import VALID, hints, parse_columns
from riskgrid.tables.headers import column_name
from riskgrid.tables.source import HistoryFile
from riskgrid.tables.table import Table
from riskgrid.tables.tidying import as_text
from riskgrid.tables.unread_columns import note_unread
from riskgrid_kernels.jit import Floats


def read_long(
    table: Table, settings: HistoryFile, findings: Findings
) -> tuple[list[str], np.ndarray, Floats, np.ndarray]:
    note_unread(table, ("date", "factor", "value"), findings)
    mapped = {theirs: ours for ours, theirs in settings.columns.items() if "/" in ours}
    given, meaning, wrong = as_text(table.cells["factor"]).drop_nulls().unique(), {}, {}
    for text in given:
        try:
            parse_factor(name := column_name(mapped.get(text, text)))
            meaning[text] = name
        except ValueError as error:
            wrong[text] = f"{text}: {error}"
    findings.errors += (
        Problem(table.file, f"has no {text}, which the setting columns names", column="factor")
        for text in mapped
        if text not in given
    )
    cells = table.cells.filter(
        ~as_text(table.cells["factor"]).is_in(list(wrong) if mapped else []).fill_null(False)
    )
    rows = parse_columns(
        table,
        cells,
        [DATE, Column("factor"), Column("value", "number", required=False)],
        findings,
        are_gaps=True,
    ).filter(VALID)
    findings.errors += table.flag(
        rows, "factor", pl.col("factor").is_in(list(wrong)), hints(wrong, "factor")
    )
    rows = rows.with_columns(
        pl.col("factor").replace_strict(meaning, default=None, return_dtype=pl.String)
    ).drop_nulls("factor")

    same, value = ["factor", "date"], pl.col("value")
    rows = rows.with_columns(
        first=pl.col(ROW).min().over(same), is_same=value.eq_missing(value.first().over(same))
    )
    message = pl.format("{} on {} is already in row {}", *same, "first")
    repeats = pl.col(ROW) != pl.col("first")
    findings.errors += table.flag(rows, "date", repeats & ~pl.col("is_same"), message)
    findings.warnings += table.remark(
        rows, "date", repeats & pl.col("is_same"), message, "repeated dates"
    )
    names, dates = sorted({*meaning.values()}), np.unique(rows["date"].to_numpy())
    at = (
        rows["factor"].cast(pl.Enum(names)).to_physical().to_numpy(),
        np.searchsorted(dates, rows["date"].to_numpy()),
    )
    levels = np.full((len(names), len(dates)), np.nan)
    places = np.zeros((len(names), len(dates)), np.uint32)
    levels[at], places[at] = rows["value"].to_numpy(), rows[ROW].to_numpy()
    return names, dates, levels, places
