"""The trades of a run, in the pieces that they were read in. Each type has a table of its own,
since types share few columns."""

import operator
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import polars as pl

from riskgrid.book.trades import Book, PackedBook, book_of, joined
from riskgrid.columns import ROW
from riskgrid.errors import StoreError
from riskgrid.store.arrays import Files
from riskgrid.store.checked_files import parquet_bytes
from riskgrid.store.cubes import parquet_files, parts_of, table_paths
from riskgrid.store.exchange import Handle
from riskgrid.store.manifest import RunFiles
from riskgrid.store.place import Place
from riskgrid.tables.table import Table

LABELS = "labels"
EVERY_TRADE = pl.lit(True)


def book_files(book: PackedBook) -> Files:
    # A plug-in names its type, so a number names the table.
    tables = {f"type{place}": trades for place, trades in enumerate(book.by_type.values())}
    return parquet_files(tables | {LABELS: parquet_bytes(book.table.cells)})


def read_book(run: Path) -> pl.DataFrame:
    """Every trade, typed, with its labels, in the file's order."""
    return joined([own.get().where(EVERY_TRADE) for own in _pieces_in(run)]).whole()


def as_one_table(run: Place, checksums: Mapping[str, str], file: Place) -> list[str]:
    """Writes the same to a Parquet file, and returns its columns."""
    files = RunFiles.verified(run, checksums)
    trades = read_book(files.folder("book"))
    file.write(parquet_bytes(trades))
    return trades.columns


@dataclass(frozen=True)
class Piece:
    """As Parquet. It decodes only the trades and columns that are asked for."""

    labels: bytes
    types: Sequence[bytes]

    def where(self, chosen: pl.Expr, file: str = "") -> Book:
        found = pl.collect_all(pl.scan_parquet(own).filter(chosen) for own in self.types)
        return book_of(found, Table(file, pl.read_parquet(self.labels)))

    def holders(self) -> pl.DataFrame:
        """`trade_id` and `desk`."""
        none = pl.LazyFrame(schema={"trade_id": pl.String, "desk": pl.String})
        some = (pl.scan_parquet(own).select("trade_id", "desk") for own in self.types)
        return pl.concat([none, *some]).collect()

    def digests(self) -> pl.DataFrame:
        """`trade_id`, and a `digest` of the trade's terms that an empty column does not change."""
        parts = [pl.LazyFrame(schema={"trade_id": pl.String, "digest": pl.UInt64})]
        for trades in map(pl.scan_parquet, self.types):
            names = [name for name in trades.collect_schema() if name != ROW]
            hashes = (
                pl.col(n).hash(zlib.crc32(n.encode())) * pl.col(n).is_not_null() for n in names
            )
            parts.append(trades.select("trade_id", digest=reduce(operator.xor, hashes)))
        return pl.concat(parts).collect()


@dataclass(frozen=True)
class PieceFiles:
    labels: Path
    types: Sequence[Path]

    def get(self) -> Piece:
        return Piece(_bytes_of(self.labels), [*map(_bytes_of, self.types)])


PieceHandle = Handle[Piece] | PieceFiles


@dataclass(frozen=True)
class StoredBook:
    pieces: Sequence[PieceFiles]
    file: str  # that they came from
    size: int

    @classmethod
    def of(cls, run: Path, attrs: Mapping[str, Any]) -> "StoredBook":
        file = attrs["inputs"].get("trades", {}).get("path", "")
        return cls(_pieces_in(run), file, attrs["trades"]["total"])

    def ids(self) -> pl.Series:
        """Return every `trade_id`, in the file's order."""
        none = pl.DataFrame(schema={ROW: pl.UInt32, "trade_id": pl.String})
        files = (file for piece in self.pieces for file in piece.types)
        tables = (pl.read_parquet(_bytes_of(file), columns=none.columns) for file in files)
        return pl.concat([none, *tables], how="diagonal_relaxed").sort(ROW)["trade_id"]

    @cached_property
    def columns(self) -> set[str]:
        files = (file for own in self.pieces for file in (own.labels, *own.types))
        return {name for file in files for name in pl.read_parquet_schema(_bytes_of(file))} - {ROW}


def _pieces_in(run: Path) -> list[PieceFiles]:
    groups = parts_of(run, "book") or ["book"]  # format 1
    return [
        PieceFiles(own.pop(LABELS), [own[f"type{place}"] for place in range(len(own))])
        for own in (table_paths(run, group) for group in groups)
    ]


def _bytes_of(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise StoreError(f"cannot read the run's trades any longer: {error}") from None
