"""Labelled arrays in Zarr."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xarray as xr
from zarr.codecs import Crc32cCodec

from riskgrid.store.layout import Workspace
from riskgrid.store.shards import parquet_bytes
from riskgrid.store.shocks import CHUNK_CELLS


def write_group(run: Path, group: str, dataset: xr.Dataset) -> None:
    encoding: dict[Any, dict[str, Any]] = {}
    dataset = dataset.copy()
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind == "U":  # fixed-width text is not in the Zarr 3 specification
            dataset[name] = variable.astype(object)
        elif variable.dtype.kind == "f":  # a lost chunk must not read as zero
            encoding[name] = {"fill_value": np.nan}
    if "shock" in dataset:
        count = dataset.sizes["scenario"]
        # Shocks do not compress; the checksum tells a worker when it reads a damaged chunk.
        height = min(CHUNK_CELLS // count, dataset.sizes["factor"])
        chunks, checksum = (max(height, 1), count), Crc32cCodec()
        encoding["shock"] |= {"chunks": chunks, "compressors": [checksum]}
    dataset.to_zarr(
        run,
        group=group or None,
        mode="a",
        encoding=encoding,
        consolidated=False,
        zarr_format=3,
        write_empty_chunks=True,
    )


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
    arrays = sorted(read_group(run, group).data_vars.items(), key=lambda item: str(item[0]))
    return {
        str(n): pl.scan_parquet(a.to_numpy().tobytes()) for n, a in arrays if a.dtype == np.uint8
    }


def scenario_name(run: Path, cube: str, place: int) -> str:
    name = read_group(run, f"scenarios/{cube}")["scenario"].to_numpy()[place]
    return f"of {name.astype('M8[D]')}" if isinstance(name, np.datetime64) else str(name)
