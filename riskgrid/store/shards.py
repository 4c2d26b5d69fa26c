"""What passes between the client and the workers."""

import datetime as dt
import io
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.dates.calendars import Calendars
from riskgrid.market.fixings import Fixings
from riskgrid.market.market import Market
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.layout import Workspace, write_whole
from riskgrid_kernels.jit import Floats

DIGEST_LENGTH = 64


class ShardResult(NamedTuple):
    pv: Floats  # by trade
    pnl: dict[str, Floats]  # cube -> (subset, scenario)
    sensitivities: pl.DataFrame | None = None


def write_market(workspace: Workspace, market: Market) -> None:
    settings = [market.as_of.isoformat(), market.currency, market.calendars.holidays]
    (workspace.folder / "market.json").write_text(json.dumps(settings))
    write_table(workspace, "factors", market.factors)
    write_table(workspace, "fixings", market.fixings.table)


def read_market(workspace: Workspace) -> Market:
    as_of, currency, holidays = json.loads((workspace.folder / "market.json").read_text())
    factors, fixings = read_table(workspace, "factors"), Fixings(read_table(workspace, "fixings"))
    return Market(dt.date.fromisoformat(as_of), currency, factors, fixings, Calendars(holidays))


def write_trades(workspace: Workspace, trades: pl.DataFrame, context: str) -> str:
    """Store a shard's trades. The key is a hash of them and of all else that their P&L needs."""
    data = parquet_bytes(trades.rechunk())
    key = fingerprint(context, sha256(data))[:32]
    (workspace.folder / f"{key}.parquet").write_bytes(data)
    return key


def write_table(workspace: Workspace, name: str, table: pl.DataFrame) -> None:
    (workspace.folder / f"{name}.parquet").write_bytes(parquet_bytes(table))


def read_table(workspace: Workspace, name: str) -> pl.DataFrame:
    return pl.read_parquet((workspace.folder / f"{name}.parquet").read_bytes())


def write_arrays(workspace: Workspace, name: str, arrays: dict[str, np.ndarray]) -> str:
    """Returns a hash of them."""
    np.savez(workspace.folder / f"{name}.npz", allow_pickle=False, **arrays)
    return fingerprint({key: (a.shape, sha256(a.tobytes())) for key, a in arrays.items()})


def read_arrays(workspace: Workspace, name: str) -> dict[str, np.ndarray]:
    with np.load(workspace.folder / f"{name}.npz") as arrays:
        return dict(arrays)


def parquet_bytes(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer, compression="lz4", statistics=False)
    return buffer.getvalue()


def write_result(store: Path, key: str, result: ShardResult) -> None:
    arrays: dict[str, np.ndarray] = {"pv": result.pv}
    for cube, pnl in result.pnl.items():  # most subsets repeat another, or are zero
        first: dict[bytes, int] = {}
        which = [first.setdefault(vector.tobytes(), row) for row, vector in enumerate(pnl)]
        distinct, arrays[f"which/{cube}"] = np.unique(which, return_inverse=True)
        arrays[f"pnl/{cube}"] = pnl[distinct]
    if result.sensitivities is not None:
        arrays["sensitivities"] = np.frombuffer(parquet_bytes(result.sensitivities), np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    data = buffer.getvalue()
    write_whole(store / "shards" / key, _digest(key, data) + data)


def read_result(store: Path, key: str) -> ShardResult | None:
    """None unless the shard is there and matches its checksum."""
    try:
        stored = (store / "shards" / key).read_bytes()
    except FileNotFoundError:
        return None
    digest, data = stored[:DIGEST_LENGTH], stored[DIGEST_LENGTH:]
    if digest != _digest(key, data):
        return None
    with np.load(io.BytesIO(data)) as arrays:
        cubes = [name.removeprefix("pnl/") for name in arrays if name.startswith("pnl/")]
        pnl = {cube: arrays[f"pnl/{cube}"][arrays[f"which/{cube}"]] for cube in cubes}
        table = (
            pl.read_parquet(arrays["sensitivities"].tobytes())
            if "sensitivities" in arrays
            else None
        )
        return ShardResult(arrays["pv"], pnl, table)


def _digest(key: str, data: bytes) -> bytes:
    return sha256(key.encode() + data).encode()
