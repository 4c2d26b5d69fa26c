"""A worker's view of a scenario cube.

It fetches the Zarr chunks itself. Zarr's reader would take a lost chunk for the fill value, and
would fetch each chunk again for every task.
"""

import json
from functools import lru_cache

import google_crc32c
import numpy as np

from riskgrid.errors import StoreError
from riskgrid.store.place import Place
from riskgrid_kernels.jit import Floats

CHUNK_CELLS = 2**18  # 2 MB, in whole factors
CHUNKS_KEPT = 128
CHECKSUM_BYTES = 4


def read_shocks(run: Place, cube: str, factor_rows: np.ndarray) -> Floats:
    """Just these factors, as (factor, scenario)."""
    array = run / "scenarios" / cube / "shock"
    try:
        height, width = _chunk_shape(array)
        shocks = np.empty((len(factor_rows), width))
        chunks, places = np.divmod(factor_rows, height)
        for chunk in np.unique(chunks).tolist():
            own = chunks == chunk
            shocks[own] = _chunk(array, chunk).reshape(height, width)[places[own]]
    except FileNotFoundError:
        raise StoreError(f"the {cube} scenarios in {run} have lost a chunk; run again") from None
    except (ValueError, KeyError):
        raise StoreError(f"the {cube} scenarios in {run} are damaged; run again") from None
    return shocks


@lru_cache(maxsize=16)
def _chunk_shape(array: Place) -> list[int]:
    return json.loads((array / "zarr.json").read())["chunk_grid"]["configuration"]["chunk_shape"]


@lru_cache(maxsize=CHUNKS_KEPT)
def _chunk(array: Place, chunk: int) -> Floats:
    stored = (array / f"c/{chunk}/0").read()
    data, checksum = stored[:-CHECKSUM_BYTES], stored[-CHECKSUM_BYTES:]
    if google_crc32c.value(data) != int.from_bytes(checksum, "little"):
        raise ValueError("the checksum differs")
    return np.frombuffer(data, "<f8")
