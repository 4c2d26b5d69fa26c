"""The files of a group of Zarr 3 arrays, as xarray would write them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numcodecs import VLenUTF8, Zstd

BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
TEXT = {"name": "vlen-utf8", "configuration": {}}
ZSTD = {"name": "zstd", "configuration": {"level": 1, "checksum": False}}
DAYS = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
NAN = {"_FillValue": "AAAAAAAA+H8="}  # in base 64
FILLS = {"f": "NaN", "O": "", "b": False}  # a lost chunk must not read as an amount of zero
Files = Iterator[tuple[str, bytes]]  # each by its path in the group


class Array(NamedTuple):
    dims: Sequence[Any]
    values: np.ndarray
    attributes: Mapping[str, Any] = {}


def group_files(arrays: Mapping[str, Array], attributes: Mapping[str, Any] | None = None) -> Files:
    yield "zarr.json", description("group", attributes or {})
    for name, array in arrays.items():
        yield from ((f"{name}/{path}", data) for path, data in _array_files(*array))


def description(kind: str, attributes: Mapping[str, Any], **more: Any) -> bytes:
    node = {"zarr_format": 3, "node_type": kind, "attributes": attributes} | more
    return json.dumps(node).encode()


def tiled_description(
    dims: Sequence[str], shape: Sequence[int], tile: Sequence[int], attributes: Mapping[str, Any]
) -> bytes:
    """Of an array whose chunks `Tiles` encodes."""
    codecs = [BYTES, {"name": "crc32c"}]
    return _array_description(dims, shape, tile, np.dtype(float), codecs, {**attributes, **NAN})


def _array_files(dims: Sequence[Any], values: np.ndarray, attributes: Mapping[str, Any]) -> Files:
    if values.dtype.kind == "M":
        values, attributes = values.astype("M8[D]").astype(np.int64), {**attributes, **DAYS}
    elif values.dtype.kind in "UT":
        values = values.astype(object)
    elif values.dtype.kind == "f":
        values, attributes = values.astype(np.float64, copy=False), {**attributes, **NAN}
    is_text, is_parquet = values.dtype == object, values.dtype == np.uint8
    codecs = [TEXT if is_text else BYTES, *[ZSTD] * (not is_parquet)]
    chunk = [max(size, 1) for size in values.shape]
    yield (
        "zarr.json",
        _array_description(dims, values.shape, chunk, values.dtype, codecs, attributes),
    )
    if values.size:
        data = (
            bytes(VLenUTF8().encode(values.ravel()))
            if is_text
            else values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
        )
        yield "c" + "/0" * values.ndim, data if is_parquet else Zstd(level=1).encode(data)


def _array_description(
    dims: Sequence[Any],
    shape: Sequence[int],
    chunk: Sequence[int],
    kind: np.dtype,
    codecs: Sequence[object],
    attributes: Mapping[str, Any],
) -> bytes:
    return description(
        "array",
        attributes,
        shape=shape,
        data_type="string" if kind.kind == "O" else kind.name,
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": chunk}},
        chunk_key_encoding={"name": "default", "configuration": {"separator": "/"}},
        fill_value=FILLS.get(kind.kind, 0),
        codecs=codecs,
        dimension_names=dims,
    )
