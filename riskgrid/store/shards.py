"""What passes between the client and the workers. Every file carries its checksum."""

import datetime as dt
import io
import json
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.dates.calendars import Calendars
from riskgrid.errors import StoreError
from riskgrid.market.fixings import Fixings
from riskgrid.market.market import Market
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.layout import Workspace
from riskgrid.store.place import Place
from riskgrid_kernels.jit import Floats

DIGEST_LENGTH = 64


class ShardResult(NamedTuple):
    pv: Floats  # by trade
    pnl: dict[str, Floats]  # cube -> (subset, scenario)
    tables: dict[str, pl.DataFrame]


def write_market(workspace: Workspace, market: Market) -> None:
    settings = [market.as_of.isoformat(), market.currency, market.calendars.holidays]
    write_bytes(workspace, "market", json.dumps(settings).encode())
    write_table(workspace, "factors", market.factors)
    write_table(workspace, "fixings", market.fixings.table)


def read_market(workspace: Workspace) -> Market:
    as_of, currency, holidays = json.loads(read_bytes(workspace, "market"))
    factors, fixings = read_table(workspace, "factors"), Fixings(read_table(workspace, "fixings"))
    return Market(dt.date.fromisoformat(as_of), currency, factors, fixings, Calendars(holidays))


def write_trades(workspace: Workspace, trades: pl.DataFrame, context: str) -> str:
    """Store a shard's trades. The key is a hash of them and of all else that their P&L needs."""
    data = parquet_bytes(trades.rechunk())
    key = fingerprint(context, sha256(data))[:32]
    write_bytes(workspace, key, data)
    return key


def write_table(workspace: Workspace, name: str, table: pl.DataFrame) -> None:
    write_bytes(workspace, name, parquet_bytes(table))


def read_table(workspace: Workspace, name: str) -> pl.DataFrame:
    return pl.read_parquet(read_bytes(workspace, name))


def write_arrays(workspace: Workspace, name: str, arrays: dict[str, np.ndarray]) -> str:
    """Returns a hash of them."""
    write_bytes(workspace, name, _npz_bytes(arrays))
    return fingerprint({key: (a.shape, sha256(a.tobytes())) for key, a in arrays.items()})


def read_arrays(workspace: Workspace, name: str) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(read_bytes(workspace, name))) as arrays:
        return dict(arrays)


def write_bytes(workspace: Workspace, name: str, data: bytes) -> None:
    _write(workspace.folder / name, data)


def read_bytes(workspace: Workspace, name: str) -> bytes:
    if (data := _read(workspace.folder / name)) is not None:
        return data
    if not workspace.folder.exists():
        raise StoreError(f"a worker cannot see {workspace.folder}; use a shared disk, or S3")
    raise StoreError(f"{workspace.folder / name} is missing or damaged; run again")


def parquet_bytes(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer, compression="lz4", statistics=False)
    return buffer.getvalue()


def write_result(store: Place, key: str, result: ShardResult) -> None:
    arrays: dict[str, np.ndarray] = {"pv": result.pv}
    for cube, pnl in result.pnl.items():  # most subsets repeat another, or are zero
        first: dict[bytes, int] = {}
        which = [first.setdefault(vector.tobytes(), row) for row, vector in enumerate(pnl)]
        distinct, arrays[f"which/{cube}"] = np.unique(which, return_inverse=True)
        arrays[f"pnl/{cube}"] = pnl[distinct]
    for name, table in result.tables.items():
        arrays[f"table/{name}"] = np.frombuffer(parquet_bytes(table), np.uint8)
    _write(store / "shards" / key, _npz_bytes(arrays))


def has_result(store: Place, key: str) -> bool:
    """Whether the shard is there and matches its checksum."""
    return _read(store / "shards" / key) is not None


def read_result(store: Place, key: str) -> ShardResult:
    if (data := _read(store / "shards" / key)) is None:
        raise StoreError(f"the shard {key} is missing or damaged; run again")
    with np.load(io.BytesIO(data)) as arrays:
        cubes = [name.removeprefix("pnl/") for name in arrays if name.startswith("pnl/")]
        pnl = {cube: arrays[f"pnl/{cube}"][arrays[f"which/{cube}"]] for cube in cubes}
        names = [name.removeprefix("table/") for name in arrays if name.startswith("table/")]
        tables = {name: pl.read_parquet(arrays[f"table/{name}"].tobytes()) for name in names}
        return ShardResult(arrays["pv"], pnl, tables)


def _npz_bytes(arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def _write(file: Place, data: bytes) -> None:
    file.write(_digest(file, data) + data)


def _read(file: Place) -> bytes | None:
    try:
        stored = file.read()
    except FileNotFoundError:
        return None
    digest, data = stored[:DIGEST_LENGTH], stored[DIGEST_LENGTH:]
    return data if digest == _digest(file, data) else None


def _digest(file: Place, data: bytes) -> bytes:
    return fingerprint(file.name, sha256(data)).encode()
