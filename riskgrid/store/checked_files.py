"""Files that carry their own checksum, and the forms of tables and arrays in them."""

import io
import json
import threading
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from riskgrid.errors import StoreError
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.place import Damaged, Place

DIGEST_LENGTH = 64

# NumPy parses headers with `ast`, which Python 3.11 may fail at on two threads at once.
_ONE_HEADER_AT_A_TIME = threading.Lock()


def parquet_bytes(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer, compression="lz4", statistics=False)
    return buffer.getvalue()


def npz_bytes(arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def write_checked(file: Place, data: bytes) -> None:
    file.write(_digest(file, data) + data)


def read_checked(file: Place, *, is_expected: bool = False) -> bytes | None:
    """Return a file's content, or None if it is missing or damaged."""
    try:
        stored = file.read_if_listed() if is_expected else file.read()
    except FileNotFoundError:
        return None
    digest, data = stored[:DIGEST_LENGTH], stored[DIGEST_LENGTH:]
    return data if digest == _digest(file, data) else None


def _digest(file: Place, data: bytes) -> bytes:
    return fingerprint(file.name, sha256(data)).encode()


def npz_arrays(data: bytes) -> dict[str, np.ndarray]:
    with _ONE_HEADER_AT_A_TIME, np.load(io.BytesIO(data)) as arrays:
        return dict(arrays)


def write_record(file: Place, key: str, record: dict[str, Any], version: int) -> None:
    """As JSON that a person can read, under `key`."""
    content = {"format_version": version, "sha256": fingerprint(record), key: record}
    file.write(json.dumps(content, indent=1).encode(), is_durable=True)


def read_record(file: Place, key: str, newest: int, remedy: str) -> dict[str, Any]:
    """`newest` is the last version that is understood; `remedy` says what to do about damage."""
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
        content = json.loads(file.read())
        if (version := content["format_version"]) > newest:
            raise StoreError(f"{file} has format version {version}; upgrade riskgrid to open it")
        if fingerprint(content[key]) == content["sha256"]:
            return content[key]
    raise Damaged(f"{file} is damaged; {remedy}")
