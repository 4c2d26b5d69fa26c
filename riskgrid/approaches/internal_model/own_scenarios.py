"""A bank's own scenario shocks, in place of those from the history."""

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, refusal
from riskgrid.market.scenarios.historical import ses_cube
from riskgrid.tables.cells import VALID, duplicates, parse_columns
from riskgrid.tables.limits import MOST_SCENARIOS
from riskgrid.tables.table import Table

CUBES = {"current": "current", "stressed": "stress", "one_day": "one_day"}  # by `set`
KEYS = (Column("set", choices=tuple(CUBES)), Column("date", "date"))


def read_scenarios(
    table: Table, factors: pl.DataFrame, findings: Findings
) -> dict[str, xr.DataArray]:
    """A (factor, scenario) cube for each set in the table; NaN for a factor that stays still."""
    keys = parse_columns(table, table.cells, KEYS, findings).with_row_index("place").filter(VALID)
    findings.errors += duplicates(
        table, keys.select(ROW, date=pl.format("{} {}", "set", "date")), "date"
    )
    cubes = {}
    is_stressed = factors["in_reduced_set"] | factors["ses_class"].is_not_null()
    for (name,), some in keys.sort("date").group_by("set", maintain_order=True):
        rows, shocks = table.cells[some["place"]], np.full((len(factors), len(some)), np.nan)
        for place, (factor, relative) in enumerate(factors["factor", "relative"].rows()):
            if (is_stressed if name == "stressed" else factors["in_es"])[place]:
                column = Column(factor, "number", between=(-0.999999, 1e6) if relative else None)
                shocks[place] = parse_columns(table, rows, [column], findings, "the book reads it")[
                    factor
                ]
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
