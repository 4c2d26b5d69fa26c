"""The trades of a run. Each type has a table of its own, since types share few columns."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl
import xarray as xr

from riskgrid.columns import ROW
from riskgrid.inputs.trades import in_file_order
from riskgrid.store.cubes import read_tables, write_group, write_tables
from riskgrid_kernels.jit import Floats

LABELS = "labels"


def write_book(
    run: Path, by_type: Mapping[str, pl.DataFrame], labels: pl.DataFrame, pv: Floats
) -> None:
    """`labels` and `pv` have every trade, in the file's order."""
    # A plug-in names its type, so a number names the table.
    tables = {f"type{place}": trades for place, trades in enumerate(by_type.values())}
    write_tables(run, "book", tables | {LABELS: labels})
    rows = {"row": labels[ROW].to_numpy()}
    write_group(run, "trades", xr.Dataset({"trade_pv": ("row", pv)}, rows))


def read_book(run: Path) -> pl.DataFrame:
    """Every trade, typed, with its labels, in the file's order."""
    tables = read_tables(run, "book")
    labels = tables.pop(LABELS)
    return in_file_order((tables[f"type{place}"] for place in range(len(tables))), labels)
