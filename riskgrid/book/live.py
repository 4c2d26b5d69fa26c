"""A checked book. Its trades stay in the store, in pieces, until a task asks for some."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from riskgrid.book.catalogue import Catalogue
from riskgrid.book.trades import Book, PackedBook, joined
from riskgrid.columns import ROW
from riskgrid.grouping import split
from riskgrid.store.exchange import Exchange, Handle
from riskgrid.tables.table import Table

ByType = dict[str, pl.DataFrame]


class LivePiece(NamedTuple):
    booked: Handle[PackedBook]  # every trade, as it was read
    ids: Handle[pl.DataFrame]  # their ROW, `trade_id` and `quantity`
    by_desk: Handle[Mapping[str, ByType]]  # those that have not ended, each with the day it does


@dataclass(frozen=True)
class LiveBook:
    file: str
    catalogue: Catalogue
    desks: list[str]
    pieces: Sequence[LivePiece]
    holders: Mapping[str, list[int]]  # by desk, the places of the pieces with its live trades
    counts: Mapping[str, int]  # by type, of every trade
    matured: int
    labels: list[str]  # the columns that no product knows
    columns: Mapping[str, Collection[str]]  # by type, of the live trades
    sample: Mapping[str, float]  # some live trades' quantities, by id

    @property
    def size(self) -> int:
        return sum(self.counts.values())

    @property
    def table(self) -> Table:
        """For naming rows in a message."""
        return Table(self.file, pl.DataFrame())

    def of_desk(self, desk: str) -> ByType:
        return stacked(
            self.pieces[place].by_desk.get()[desk] for place in self.holders.get(desk, ())
        )

    def live(self) -> ByType:
        return stacked(own for piece in self.pieces for own in piece.by_desk.get().values())

    def booked(self) -> Book:
        return joined([piece.booked.get().unpacked() for piece in self.pieces])

    def labels_of(self, desks: Iterable[str], names: Collection[str]) -> list[pl.DataFrame]:
        """ROW, and those of these labels that it has, of each piece with any of these desks."""
        places = sorted({place for desk in desks for place in self.holders[desk]})
        labels = (self.pieces[place].booked.get().table.cells for place in places)
        return [own.select(n for n in own.columns if n in (ROW, *names)) for own in labels]

    def ids(self, where: pl.Expr | bool = True) -> pl.DataFrame:
        return pl.concat(piece.ids.get().filter(where) for piece in self.pieces)


def by_desk(live: ByType, exchange: Exchange) -> Mapping[str, ByType]:
    """Each of which can be read alone."""
    desks: dict[str, ByType] = {}
    for type, trades in live.items():
        for desk, own in split(trades, "desk").items():
            desks.setdefault(desk, {})[type] = own
    return exchange.put_each(desks)


def stacked(parts: Iterable[ByType]) -> ByType:
    found: dict[str, list[pl.DataFrame]] = {}
    for type, trades in (pair for part in parts for pair in part.items()):
        found.setdefault(type, []).append(trades)
    return {type: pl.concat(found[type], how="diagonal", rechunk=True) for type in sorted(found)}
