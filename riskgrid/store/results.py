"""A shard's result, which any run of the store may reuse."""

from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.errors import StoreError
from riskgrid.store.checked_files import (
    npz_arrays,
    npz_bytes,
    parquet_bytes,
    read_checked,
    write_checked,
)
from riskgrid.store.place import Place
from riskgrid_kernels.jit import Floats

NOTES = "notes"  # a folder of small results that point to shards, and are pruned with them


class ShardResult(NamedTuple):
    pnl: dict[str, Floats]  # cube -> (subset, scenario)
    tables: dict[str, pl.DataFrame]


def write_result(store: Place, key: str, result: ShardResult) -> None:
    arrays: dict[str, np.ndarray] = {}
    for cube, pnl in result.pnl.items():  # most subsets repeat another, or are zero
        first: dict[bytes, int] = {}
        which = [first.setdefault(vector.tobytes(), row) for row, vector in enumerate(pnl)]
        distinct, arrays[f"which/{cube}"] = np.unique(which, return_inverse=True)
        arrays[f"pnl/{cube}"] = pnl[distinct]
    for name, table in result.tables.items():
        arrays[f"table/{name}"] = np.frombuffer(parquet_bytes(table), np.uint8)
    write_checked(store / "shards" / key, npz_bytes(arrays))


def has_result(store: Place, key: str) -> bool:
    """Whether the shard is there and matches its checksum."""
    return read_checked(store / "shards" / key) is not None


def read_result(store: Place, key: str) -> ShardResult:
    if (data := read_checked(store / "shards" / key, is_expected=True)) is None:
        raise StoreError(f"the shard {key} is missing or damaged; run again")
    arrays = npz_arrays(data)
    cubes = [name.removeprefix("pnl/") for name in arrays if name.startswith("pnl/")]
    pnl = {cube: arrays[f"pnl/{cube}"][arrays[f"which/{cube}"]] for cube in cubes}
    names = [name.removeprefix("table/") for name in arrays if name.startswith("table/")]
    tables = {name: pl.read_parquet(arrays[f"table/{name}"].tobytes()) for name in names}
    return ShardResult(pnl, tables)
