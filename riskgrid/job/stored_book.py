"""The trades of a run. Each type has a table of its own, since types share few columns."""

import operator
import zlib
from collections.abc import Mapping
from functools import reduce
from pathlib import Path

import polars as pl
import xarray as xr

from riskgrid.book.trades import Book, book_of
from riskgrid.columns import ROW
from riskgrid.store.arrays import write_group
from riskgrid.store.cubes import scan_tables, write_tables
from riskgrid.tables.table import Table
from riskgrid_kernels.jit import Floats

LABELS = "labels"


def write_book(
    run: Path, by_type: Mapping[str, pl.DataFrame], labels: pl.DataFrame, pv: Floats
) -> None:
    """`labels` and `pv` have every trade, in the file's order."""
    # A plug-in names its type, so a number names the table.
    tables = {f"type{place}": trades for place, trades in enumerate(by_type.values())}
    write_tables(run, "book", tables | {LABELS: labels})
    rows = {"row": labels[ROW].to_numpy()}
    write_group(run, "trades", xr.Dataset({"trade_pv": ("row", pv)}, rows))


def read_book(run: Path) -> pl.DataFrame:
    """Every trade, typed, with its labels, in the file's order."""
    return StoredBook(run).where(pl.lit(True)).whole()


class StoredBook:
    """Decodes only the trades and columns that are asked for."""

    def __init__(self, run: Path, file: str = "") -> None:
        tables = scan_tables(run, "book")
        self._labels, self._file = tables.pop(LABELS), file
        self._types = [tables[f"type{place}"] for place in range(len(tables))]

    def columns(self, *names: str) -> pl.DataFrame:
        """Of those that every trade has."""
        none = pl.LazyFrame(
            schema={name: pl.UInt32 if name == ROW else pl.String for name in names}
        )
        return pl.concat([none, *(trades.select(names) for trades in self._types)]).collect()

    def digests(self) -> pl.DataFrame:
        """`trade_id`, and a `digest` of the trade's terms that an empty column does not change."""
        parts = [pl.LazyFrame(schema={"trade_id": pl.String, "digest": pl.UInt64})]
        for trades in self._types:
            names = [name for name in trades.collect_schema() if name != ROW]
            hashes = (
                pl.col(n).hash(zlib.crc32(n.encode())) * pl.col(n).is_not_null() for n in names
            )
            parts.append(trades.select("trade_id", digest=reduce(operator.xor, hashes)))
        return pl.concat(parts).collect()

    def where(self, chosen: pl.Expr) -> Book:
        found = pl.collect_all(trades.filter(chosen) for trades in self._types)
        return book_of(
            [trades for trades in found if len(trades)], Table(self._file, self._labels.collect())
        )
