"""The table of market history."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.dates.civil import add_tenor, day_number
from riskgrid.errors import Findings, InputError, Problem
from riskgrid.inputs.cells import duplicates, parse, parse_columns
from riskgrid.inputs.table import Table
from riskgrid.market.names import FactorName, parse_factor
from riskgrid_kernels.jit import Floats

LONGEST_GAP = 10  # rows


@dataclass(frozen=True)
class History:
    """The rows up to `as_of`, in date order."""

    file: str
    dates: np.ndarray
    rows: np.ndarray  # each date's row in the file
    names: dict[str, FactorName]
    levels: Floats  # (factor, date); NaN where the cell is empty

    @classmethod
    def empty(cls, as_of: dt.date) -> "History":
        return cls(
            "", np.array([as_of], dtype="M8[D]"), np.zeros(1, dtype=int), {}, np.empty((0, 1))
        )

    def latest(self) -> Floats:
        """Each factor's level today, within the longest gap that is filled; or else NaN."""
        recent = self.levels[:, ::-1][:, : LONGEST_GAP + 1]
        return recent[np.arange(len(recent)), np.isnan(recent).argmin(axis=1)]

    def exchange_rates(self) -> dict[str, float]:
        today = zip(self.names.values(), self.latest().tolist(), strict=True)
        return {name.name: level for name, level in today if name.kind == "FX" and level > 0}

    def problem(self, factor: str | None, place: int, message: str) -> Problem:
        return Problem(self.file, message, int(self.rows[place]), factor)


def read_history(table: Table, findings: Findings, as_of: dt.date) -> History:
    if "date" not in table.columns:
        raise InputError([Problem(table.file, "is missing", column="date")])
    names = _factor_names(table, as_of, findings)
    dates = parse_columns(table, table.cells, [Column("date", "date")], findings)
    dates = dates.with_row_index("place").filter(pl.col("date") <= as_of).sort("date", ROW)
    findings.errors += duplicates(table, dates, "date")
    if dates["date"].max() != as_of:
        latest = f"; the latest before it is {dates['date'].max()!s}" if len(dates) else ""
        raise InputError(
            [Problem(table.file, f"has no row for as_of, {as_of}{latest}", column="date")]
        )

    places = dates["place"].to_numpy()
    levels = np.empty((len(names), len(dates)))
    for name, row in zip(names, levels, strict=True):
        row[:] = _levels(table, name, places, findings)
    return History(table.file, dates["date"].to_numpy(), dates[ROW].to_numpy(), names, levels)


def _levels(table: Table, name: str, places: np.ndarray, findings: Findings) -> Floats:
    cells = table.cells[name]
    if cells.dtype.is_numeric() or cells.dtype == pl.String:  # thousands of columns: be quick
        numbers = cells.cast(pl.Float64, strict=False).to_numpy()
        if np.isfinite(numbers).sum() == len(cells) - cells.null_count():
            return numbers[places]
    column = Column(name, "number", required=False)
    return parse_columns(table, table.cells[ROW, name][places], [column], findings)[name].to_numpy()


def _factor_names(table: Table, as_of: dt.date, findings: Findings) -> dict[str, FactorName]:
    names: dict[str, FactorName] = {}
    points: dict[tuple, str] = {}
    for text in sorted(set(table.columns) - {"date"}):
        try:
            name = parse_factor(text)
        except ValueError as error:
            _not_a_factor(table, text, error, findings)
            continue
        first = points.setdefault(
            (name.curve, add_tenor(day_number(as_of), name.tenor), name.across), text
        )
        if first == text:
            names[text] = name
        else:
            findings.errors.append(
                Problem(table.file, f"is the same point as {first}", column=text)
            )
    return names


def _not_a_factor(table: Table, column: str, error: ValueError, findings: Findings) -> None:
    """Notes can be ignored. Numbers under a wrong name may be a pillar that a curve now lacks."""
    if "/" in column:
        findings.errors.append(Problem(table.file, str(error), column=column))
    elif parse(table.cells[column], Column(column, "number")).count():
        message = "is not a risk factor, named KIND/NAME[/TENOR]"
        findings.errors.append(Problem(table.file, message, column=column))
    else:
        findings.warnings.append(
            Problem(table.file, "has no numbers, and is ignored", column=column)
        )
