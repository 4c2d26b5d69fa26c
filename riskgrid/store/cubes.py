"""Labelled arrays in Zarr."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.store.arrays import read_byte_array, write_group
from riskgrid.store.checked_files import parquet_bytes
from riskgrid.store.layout import Workspace


def write_shocks(workspace: Workspace, name: str, cube: xr.DataArray) -> None:
    """A factor that stays still in the cube is NaN."""
    meaning = "a ratio less one where the factor is relative, or else a difference"
    shocked = ("factor", ~np.isnan(cube.to_numpy()).all(axis=1))
    dataset = cube.assign_attrs(long_name=meaning).to_dataset(name="shock").assign(shocked=shocked)
    write_group(workspace.run, f"scenarios/{name}", dataset)
    workspace.share(f"scenarios/{name}/shock/")


def read_group(run: Path, group: str) -> xr.Dataset:
    return xr.open_zarr(run, group=group or None, consolidated=False, chunks=None)


def read_attributes(run: Path) -> dict[str, Any]:
    return json.loads((run / "zarr.json").read_bytes())["attributes"]


def write_tables(run: Path, group: str, tables: Mapping[str, pl.DataFrame]) -> None:
    """Each as the bytes of a Parquet file: one array, whatever columns and types it has."""
    arrays = {
        name: (f"{name}_byte", np.frombuffer(parquet_bytes(table), np.uint8))
        for name, table in tables.items()
    }
    write_group(run, group, xr.Dataset(arrays))


def read_tables(run: Path, group: str) -> dict[str, pl.DataFrame]:
    return {name: table.collect() for name, table in scan_tables(run, group).items()}


def scan_tables(run: Path, group: str) -> dict[str, pl.LazyFrame]:
    arrays = sorted(path for path in (run / group).iterdir() if path.is_dir())
    return {array.name: pl.scan_parquet(read_byte_array(array)) for array in arrays}


def scenario_name(run: Path, cube: str, place: int) -> str:
    name = read_group(run, f"scenarios/{cube}")["scenario"].to_numpy()[place]
    return f"of {name.astype('M8[D]')}" if isinstance(name, np.datetime64) else str(name)
