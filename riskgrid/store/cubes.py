"""Labelled arrays and tables, as the groups of a run."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.store.arrays import Array, Files, group_files
from riskgrid.store.checked_files import parquet_bytes


def dataset_files(dataset: xr.Dataset) -> Files:
    labels = {name: {*own.dims} for name, own in dataset.coords.items() if name not in dataset.dims}
    arrays = {}
    for name, variable in dataset.variables.items():
        own = [str(label) for label, dims in labels.items() if dims <= {*variable.dims}]
        more = {"coordinates": " ".join(own)} if own and name in dataset.data_vars else {}
        arrays[str(name)] = Array(variable.dims, variable.to_numpy(), variable.attrs | more)
    return group_files(arrays, dataset.attrs)


def table_files(tables: Mapping[str, pl.DataFrame]) -> Files:
    """Each as the bytes of a Parquet file: one array, whatever columns and types it has."""
    return parquet_files({name: parquet_bytes(table) for name, table in tables.items()})


def parquet_files(tables: Mapping[str, bytes]) -> Files:
    return group_files(
        {
            name: Array([f"{name}_byte"], np.frombuffer(own, np.uint8))
            for name, own in tables.items()
        }
    )


def read_group(run: Path, group: str) -> xr.Dataset:
    return xr.open_zarr(run, group=group or None, consolidated=False, chunks=None)


def read_attributes(run: Path) -> dict[str, Any]:
    return json.loads((run / "zarr.json").read_bytes())["attributes"]


def read_tables(run: Path, group: str) -> dict[str, pl.DataFrame]:
    return {name: table.collect() for name, table in scan_tables(run, group).items()}


def scan_tables(run: Path, group: str, names: str = "*") -> dict[str, pl.LazyFrame]:
    files = table_paths(run, group, names)
    return {name: pl.scan_parquet(file.read_bytes()) for name, file in files.items()}


def table_paths(run: Path, group: str, names: str = "*") -> dict[str, Path]:
    """The Parquet file of each."""
    return {file.parents[1].name: file for file in sorted((run / group).glob(f"{names}/c/0"))}


def parts_of(run: Path, group: str) -> list[str]:
    """The numbered groups within one, each of which a task of its own wrote."""
    numbers = (own.name for own in (run / group).glob("*") if own.name.isdigit())
    return [f"{group}/{number}" for number in sorted(numbers, key=int)]
