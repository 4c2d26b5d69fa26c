"""Labelled arrays in Zarr."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
import zarr
from zarr.codecs import Crc32cCodec

from riskgrid.errors import StoreError
from riskgrid.store.shards import parquet_bytes
from riskgrid_kernels.jit import Floats

if TYPE_CHECKING:
    import xarray as xr

CHUNK_CELLS = 2**18  # of a scenario cube: 2 MB, in whole factors


def write_group(run: Path, group: str, dataset: "xr.Dataset") -> None:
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
        chunks, checksum = (max(CHUNK_CELLS // count, 1), count), Crc32cCodec()
        encoding["shock"] |= {"chunks": chunks, "compressors": [checksum]}
    dataset.to_zarr(
        run, group=group or None, mode="a", encoding=encoding, consolidated=False, zarr_format=3
    )


def write_shocks(run: Path, name: str, cube: "xr.DataArray") -> None:
    """A factor that stays still in the cube is NaN."""
    meaning = "a ratio less one where the factor is relative, or else a difference"
    shocked = ("factor", ~np.isnan(cube.to_numpy()).all(axis=1))
    dataset = cube.assign_attrs(long_name=meaning).to_dataset(name="shock").assign(shocked=shocked)
    write_group(run, f"scenarios/{name}", dataset)


def read_group(run: Path, group: str) -> "xr.Dataset":
    import xarray as xr  # workers need only `read_shocks`, and start sooner without this

    return xr.open_zarr(run, group=group or None, consolidated=False, chunks=None)


def write_tables(run: Path, group: str, tables: Mapping[str, pl.DataFrame]) -> None:
    """Each as the bytes of a Parquet file: one array, whatever columns and types it has."""
    import xarray as xr

    arrays = {
        name: (f"{name}_byte", np.frombuffer(parquet_bytes(table), np.uint8))
        for name, table in tables.items()
    }
    write_group(run, group, xr.Dataset(arrays))


def read_tables(run: Path, group: str) -> dict[str, pl.DataFrame]:
    arrays = read_group(run, group).data_vars
    return {
        str(n): pl.read_parquet(a.to_numpy().tobytes())
        for n, a in sorted(arrays.items(), key=str)
        if a.dtype == np.uint8
    }


def read_shocks(run: Path, cube: str, factor_rows: np.ndarray) -> Floats:
    """Just these factors of a scenario cube."""
    array = zarr.open_array(run / "scenarios" / cube / "shock", mode="r")
    try:
        shocks = np.asarray(array.oindex[factor_rows, :])
    except ValueError as error:
        raise StoreError(f"the {cube} scenarios in {run} are damaged; run again") from error
    # A factor outside the reduced set has no stressed shocks, and is NaN on purpose.
    shocked = zarr.open_array(run / "scenarios" / cube / "shocked", mode="r")
    if np.isnan(shocks[np.asarray(shocked[:], dtype=bool)[factor_rows]]).any():
        raise StoreError(f"the {cube} scenarios in {run} have lost a chunk; run again")
    return shocks


def scenario_date(run: Path, cube: str, place: int) -> str:
    dates = read_group(run, f"scenarios/{cube}")["scenario"].to_numpy()
    return str(dates[place].astype("M8[D]"))
