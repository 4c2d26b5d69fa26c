"""What the client hands to the workers, in a run's workspace."""

import datetime as dt
import json

import numpy as np
import polars as pl

from riskgrid.dates.calendars import Calendars
from riskgrid.errors import StoreError
from riskgrid.market.fixings import Fixings
from riskgrid.market.market import Market
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.checked_files import (
    npz_arrays,
    npz_bytes,
    parquet_bytes,
    read_checked,
    write_checked,
)
from riskgrid.store.layout import Workspace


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
    write_bytes(workspace, name, npz_bytes(arrays))
    return fingerprint({key: (a.shape, sha256(a.tobytes())) for key, a in arrays.items()})


def read_arrays(workspace: Workspace, name: str) -> dict[str, np.ndarray]:
    return npz_arrays(read_bytes(workspace, name))


def write_bytes(workspace: Workspace, name: str, data: bytes) -> None:
    write_checked(workspace.folder / name, data)


def read_bytes(workspace: Workspace, name: str) -> bytes:
    if (data := read_checked(workspace.folder / name)) is not None:
        return data
    if not workspace.folder.exists():
        raise StoreError(f"a worker cannot see {workspace.folder}; use a shared disk, or S3")
    raise StoreError(f"{workspace.folder / name} is missing or damaged; run again")
