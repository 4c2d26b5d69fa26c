"""Write a group of Zarr 3 arrays as xarray does, and read plain bytes back.

Zarr's own writer takes 10 ms an array, which was half the time of a small run.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np
import xarray as xr
from numcodecs import VLenUTF8, Zstd

from riskgrid.store.shocks import CHECKSUM_BYTES, CHUNK_CELLS

BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
ZSTD = {"name": "zstd", "configuration": {"level": 1, "checksum": False}}
DAYS = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
NAN = {"_FillValue": "AAAAAAAA+H8="}  # in base 64
FILLS = {"f": "NaN", "O": "", "b": False}  # a lost chunk must not read as an amount of zero


def write_group(run: Path, group: str, dataset: xr.Dataset) -> None:
    folder = run / group
    folder.mkdir(parents=True, exist_ok=True)
    for parent in Path(group).parents:
        if not (run / parent / "zarr.json").exists():
            _describe(run / parent, "group", {})
    _describe(folder, "group", dataset.attrs)
    labels = {name: {*own.dims} for name, own in dataset.coords.items() if name not in dataset.dims}
    for name, variable in dataset.variables.items():
        own = [str(label) for label, dims in labels.items() if dims <= {*variable.dims}]
        more = {"coordinates": " ".join(own)} if own and name in dataset.data_vars else {}
        _write_array(folder / str(name), variable, variable.attrs | more)


def read_byte_array(array: Path) -> bytes:
    return (array / "c" / "0").read_bytes()


def _describe(folder: Path, kind: str, attributes: dict, **more: Any) -> None:
    node = {"zarr_format": 3, "node_type": kind, "attributes": attributes} | more
    (folder / "zarr.json").write_text(json.dumps(node))


def _write_array(folder: Path, variable: xr.Variable, attributes: dict) -> None:
    values = variable.to_numpy()
    if values.dtype.kind == "M":
        values, attributes = values.astype("M8[D]").astype(np.int64), attributes | DAYS
    elif values.dtype.kind in "UT":
        values = values.astype(object)
    elif values.dtype.kind == "f":
        values, attributes = values.astype(np.float64, copy=False), attributes | NAN
    is_text, chunk = values.dtype == object, [max(size, 1) for size in values.shape]
    codecs = [{"name": "vlen-utf8", "configuration": {}} if is_text else BYTES]
    if (
        folder.name == "shock"
    ):  # shocks do not compress, and workers read just the factors they need
        chunk[0] = min(max(CHUNK_CELLS // chunk[1], 1), chunk[0])
        codecs.append({"name": "crc32c"})
    elif values.dtype != np.uint8:  # those are Parquet files
        codecs.append(ZSTD)
    folder.mkdir()
    _describe(
        folder,
        "array",
        attributes,
        shape=values.shape,
        data_type="string" if is_text else values.dtype.name,
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": chunk}},
        chunk_key_encoding={"name": "default", "configuration": {"separator": "/"}},
        fill_value=FILLS.get(values.dtype.kind, 0),
        codecs=codecs,
        dimension_names=variable.dims,
    )
    for key, part in _chunks(values, chunk):
        (file := folder.joinpath("c", *key)).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(_encoded(part, codecs[-1]["name"]))


def _chunks(values: np.ndarray, chunk: list[int]) -> Iterator[tuple[list[str], np.ndarray]]:
    """Cut along the first axis alone; the last chunk is padded to full size."""
    if not values.ndim:
        yield [], values
    for place, first in enumerate(
        range(0, len(values), chunk[0]) if values.ndim and values.size else ()
    ):
        part = values[first : first + chunk[0]]
        if lacking := chunk[0] - len(part):
            part = np.pad(part, ((0, lacking), (0, 0)), constant_values=np.nan)
        yield [str(place), *"0" * (values.ndim - 1)], part


def _encoded(part: np.ndarray, last_codec: object) -> bytes:
    is_text = part.dtype == object
    data = (
        bytes(VLenUTF8().encode(part.ravel()))
        if is_text
        else part.astype(part.dtype.newbyteorder("<"), copy=False).tobytes()
    )
    if last_codec == "crc32c":
        return data + google_crc32c.value(data).to_bytes(CHECKSUM_BYTES, "little")
    return Zstd(level=1).encode(data) if last_codec == "zstd" else data
