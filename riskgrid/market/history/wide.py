"""A file of history with a column for each factor."""

import datetime as dt

import numpy as np

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem, Repeated
from riskgrid.market.names import parse_factor
from riskgrid.tables.cells import VALID, parse_columns
from riskgrid.tables.headers import column_name, squashed
from riskgrid.tables.many_columns import plain_numbers
from riskgrid.tables.source import HistoryFile
from riskgrid.tables.table import Table
from riskgrid_kernels.jit import Floats

DATE = Column("date", "date")


def read_wide(
    table: Table, settings: HistoryFile, findings: Findings, until: dt.date
) -> tuple[list[str], np.ndarray, Floats, np.ndarray]:
    others = ("date", *table.readings[0].facts.get("partition", ()))
    names = sorted(
        n for n in table.columns if n not in others and _is_factor(table, n, settings, findings)
    )
    days = (
        parse_columns(table, table.cells, [DATE], findings)
        .with_row_index("place")
        .filter(VALID)
        .sort("date", ROW)
    )
    places, dates, rows = (days[name].to_numpy() for name in ("place", "date", ROW))
    is_used = dates <= np.datetime64(until)
    levels = np.empty((len(names), len(dates)))
    levels[:, is_used.sum() :] = np.nan
    _read_levels(table, names, places[is_used], levels[:, : is_used.sum()], findings)
    is_first = np.append(True, dates[1:] != dates[:-1])[: len(dates)]
    for place in np.flatnonzero(~is_first & is_used):
        is_same = np.array_equal(levels[:, place], levels[:, place - 1], equal_nan=True)
        message = (
            f"{dates[place]} is already in row {rows[place - 1]}"
            + ", with the same levels" * is_same
        )
        at = table.file, message, int(rows[place]), "date"
        if is_same:
            findings.warnings.append(Repeated(*at, f"{table.file}: repeated dates"))
        else:
            findings.errors.append(Problem(*at))
    return (
        (names, dates, levels, rows)
        if is_first.all()
        else (names, dates[is_first], levels[:, is_first], rows[is_first])
    )


def _read_levels(
    table: Table, names: list[str], places: np.ndarray, levels: Floats, findings: Findings
) -> None:
    in_order = np.array_equal(places, np.arange(len(places)))
    plain = plain_numbers([table.cells.get_column(name) for name in names], table.readings)
    for name, own, numbers in zip(names, levels, plain, strict=True):
        if numbers is not None:
            own[:] = numbers[slice(len(places)) if in_order else places]
            if not np.isinf(own).any():
                continue
        rows = table.cells[ROW, name][places]
        column = Column(name, "number", required=False)
        own[:] = parse_columns(table, rows, [column], findings, are_gaps=True)[name].to_numpy()


def _is_factor(table: Table, column: str, settings: HistoryFile, findings: Findings) -> bool:
    """Notes can be ignored. Numbers under a wrong name may be a pillar that a curve now lacks."""
    try:
        return bool(parse_factor(column))
    except ValueError as error:
        if squashed(column) in table.declared_labels():
            return False
        if any("/" in name for name in settings.columns) and column not in map(
            column_name, settings.columns
        ):
            table.readings[0].facts.setdefault("columns_not_read", []).append(column)
            return False  # the job has said which columns it wants
        if "/" in column:
            findings.errors.append(Problem(table.file, str(error), column=column))
        elif parse_columns(table, table.cells, [Column(column, "number")], Findings())[
            column
        ].count():
            message = (
                "is not a risk factor, named KIND/NAME[/TENOR]; map it with the setting columns"
            )
            findings.errors.append(Problem(table.file, message, column=column))
        else:
            message, cause = "has no numbers, and is ignored", f"{table.file}: notes"
            findings.warnings.append(
                Repeated(table.file, message, None, column, cause, unit="columns")
            )
        return False
