"""The files of a group of Zarr 3 arrays, made in memory so that each can be hashed and shared."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

# What xarray needs to read dates and missing amounts.
DAYS = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
NAN = {"_FillValue": "AAAAAAAA+H8="}  # in base 64
FEW_CELLS, ARRAYS_KEPT = 1024, 512
Files = Iterator[tuple[str, bytes]]  # each by its path in the group


class Array(NamedTuple):
    dims: Sequence[Any]
    values: np.ndarray
    attributes: Mapping[str, Any] = {}


def group_files(arrays: Mapping[str, Array], attributes: Mapping[str, Any] | None = None) -> Files:
    yield "zarr.json", group_description(attributes) if attributes else bare_group()
    for name, array in arrays.items():
        is_small = array.values.size <= FEW_CELLS
        files = _small_array_files(pickle.dumps(array)) if is_small else _array_files(*array)
        yield from ((f"{name}/{path}", data) for path, data in files)


@cache
def bare_group() -> bytes:
    return group_description({})


def group_description(attributes: Mapping[str, Any]) -> bytes:
    files: dict[str, Any] = {}
    zarr.create_group(files, attributes=dict(attributes), zarr_format=3)
    return files["zarr.json"].to_bytes()


def tiled_description(
    dims: Sequence[str], shape: Sequence[int], tile: Sequence[int], attributes: Mapping[str, Any]
) -> bytes:
    """Of an array whose chunks `Tiles` encodes."""
    files: dict[str, Any] = {}
    zarr.create_array(
        files,
        shape=tuple(shape),
        dtype=float,
        chunks=tuple(tile),
        compressors=Crc32cCodec(),
        fill_value=np.nan,
        attributes={**attributes, **NAN},
        dimension_names=dims,
        zarr_format=3,
    )
    return files["zarr.json"].to_bytes()


@lru_cache(maxsize=ARRAYS_KEPT)
def _small_array_files(pickled: bytes) -> list[tuple[str, bytes]]:
    """Most are labels that a run repeats, as does each next date's; and Zarr takes over a
    millisecond for any array, which is a fifth of a small run."""
    return list(_array_files(*pickle.loads(pickled)))


def _array_files(dims: Sequence[Any], values: np.ndarray, attributes: Mapping[str, Any]) -> Files:
    if values.dtype.kind == "M":
        values, attributes = values.astype("M8[D]").astype(np.int64), {**attributes, **DAYS}
    elif values.dtype.kind in "UO":
        values = values.astype(np.dtypes.StringDType())
    elif values.dtype.kind == "f":
        values, attributes = values.astype(np.float64, copy=False), {**attributes, **NAN}
    files: dict[str, Any] = {}
    zarr.create_array(
        files,
        data=values,
        chunks=tuple(max(size, 1) for size in values.shape),
        compressors=None if values.dtype == np.uint8 else ZstdCodec(level=1),  # Parquet is packed
        # A lost chunk must not read as an amount of zero.
        fill_value=np.nan if values.dtype == np.float64 else None,
        attributes=dict(attributes),
        dimension_names=dims,
        zarr_format=3,
        config={"write_empty_chunks": True},
    )
    return ((path, data.to_bytes()) for path, data in files.items())
