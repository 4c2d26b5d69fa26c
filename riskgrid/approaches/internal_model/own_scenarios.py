"""A bank's own scenario shocks, in place of those from the history."""

from dataclasses import replace

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem, refusal
from riskgrid.market.scenarios.historical import ses_cube
from riskgrid.tables.cells import VALID, duplicates, parse_columns
from riskgrid.tables.limits import MOST_SCENARIOS
from riskgrid.tables.many_columns import plain_numbers
from riskgrid.tables.table import Table
from riskgrid_kernels.jit import Floats

CUBES = {"current": "current", "stressed": "stress", "one_day": "one_day"}  # by `set`
KEYS = (Column("set", choices=tuple(CUBES)), Column("date", "date"))
RATIOS = (-0.999999, 1e6)  # the bounds of a relative shock
WHY = "the book reads it"


def read_scenarios(
    table: Table, factors: pl.DataFrame, findings: Findings
) -> dict[str, xr.DataArray]:
    """A (factor, scenario) cube for each set in the table; NaN for a factor that stays still."""
    keys = parse_columns(table, table.cells, KEYS, findings).with_row_index("place").filter(VALID)
    findings.errors += duplicates(
        table, keys.select(ROW, date=pl.format("{} {}", "set", "date")), "date"
    )
    wanted, cubes = {*factors["factor"]}, {}
    columns = {cells.name: cells for cells in table.cells if cells.name in wanted}
    plain = dict(zip(columns, plain_numbers([*columns.values()], table.readings), strict=True))
    is_stressed = factors["in_reduced_set"] | factors["ses_class"].is_not_null()
    for (name,), some in keys.sort("date").group_by("set", maintain_order=True):
        rows, shocks = some["place"].to_numpy(), np.full((len(factors), len(some)), np.nan)
        moves = is_stressed if name == "stressed" else factors["in_es"]
        moving = factors["factor", "relative"].with_row_index().filter(moves)
        for place, factor, relative in moving.rows():
            if factor in columns:
                column = Column(factor, "number", between=RATIOS if relative else None)
                shocks[place] = (
                    numbers[rows]
                    if (numbers := plain[factor]) is not None and _fit(numbers[rows], column)
                    else _with_care(table, columns[factor], rows, column, findings)
                )
            else:
                problem = Problem(table.file, f"is missing; {WHY}", column=factor)
                findings.errors.append(problem)
        coords = {
            "factor": np.array(factors["factor"], dtype=object),
            "scenario": some["date"].to_numpy(),
        }
        cubes[CUBES[name]] = xr.DataArray(shocks, dims=("factor", "scenario"), coords=coords)
    require_whole_windows(
        {cube: shocks.sizes["scenario"] for cube, shocks in cubes.items()}, table.file
    )
    for risk_class in factors["ses_class"].drop_nulls().unique():
        own = factors["ses_class"].eq_missing(risk_class).to_numpy()
        cubes[ses_cube(risk_class)] = cubes["stress"][own]
    return cubes


def _fit(shocks: Floats, column: Column) -> bool:
    lowest, highest = column.between or (-np.inf, np.inf)
    return bool(np.isfinite(shocks).all() and lowest <= shocks.min() and shocks.max() <= highest)


def _with_care(
    table: Table, cells: pl.Series, rows: np.ndarray, column: Column, findings: Findings
) -> Floats:
    """One factor's, in some rows. Each step would take longer for the table's other columns."""
    narrow = replace(table, cells=pl.DataFrame([table.cells.get_column(ROW), cells]))
    parsed = parse_columns(narrow, narrow.cells[rows], [column], findings, WHY)
    return parsed[column.name].to_numpy()


def require_whole_windows(counts: dict[str, int], file: str) -> None:
    """The current set's length is the window's. A longer stressed set is searched."""
    window = counts.get("current", 0)
    if (most := max(counts.values(), default=0)) > MOST_SCENARIOS:
        raise refusal(file, f"has {most:,} scenarios in a set; the limit is {MOST_SCENARIOS:,}")
    if not window or counts.get("stress", 0) < window or counts.get("one_day", window) != window:
        found = ", ".join(f"{counts.get(cube, 0)} {name}" for name, cube in CUBES.items())
        needs = "as many stressed as current or more, and as many one_day or none"
        message = f"has {found} scenarios; it needs {needs}"
        raise refusal(file, message, column="set")
