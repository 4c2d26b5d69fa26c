"""Some of a stored book's trades, picked out piece by piece."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from riskgrid.book.catalogue import Catalogue
from riskgrid.book.trades import Book, PackedBook, with_columns_of
from riskgrid.columns import ROW
from riskgrid.explain.venue import Venue
from riskgrid.job.stored_book import PieceHandle, StoredBook
from riskgrid.store.exchange import Exchange, Handle


class Selection(NamedTuple):
    pieces: list[Handle[PackedBook]]  # in the order of their rows; none is empty
    desks: list[str]


NO_TRADES = Selection([], [])


def selection_of(book: Book, catalogue: Catalogue, exchange: Exchange) -> Selection:
    """With the columns that products have gained since the run."""
    if not book.by_type:
        return NO_TRADES
    by_type = {t: with_columns_of(catalogue.products[t], own) for t, own in book.by_type.items()}
    packed = PackedBook.of(replace(book, by_type=by_type))
    return Selection([exchange.put(packed)], book.desks)


def selected(
    book: StoredBook, chosen: pl.Expr, catalogue: Catalogue, venue: Venue, after: int = 0
) -> Selection:
    """Their rows are numbered on from `after`."""
    grid = venue.grid
    common = grid.share(chosen), book.file, after, catalogue, grid.exchange
    return together(
        grid.results([grid.submit(_select, own, *common) for own in venue.pieces(book)])
    )


def together(parts: Sequence[Selection]) -> Selection:
    return Selection(
        [piece for own in parts for piece in own.pieces],
        sorted({desk for own in parts for desk in own.desks}),
    )


def numbered_on(book: Book, after: int) -> Book:
    later = pl.col(ROW) + after
    by_type = {type: own.with_columns(later) for type, own in book.by_type.items()}
    table = replace(book.table, cells=book.table.cells.with_columns(later))
    return Book(table, by_type, book.desks)


def _select(
    piece: PieceHandle,
    chosen: pl.Expr,
    file: str,
    after: int,
    catalogue: Catalogue,
    exchange: Exchange,
) -> Selection:
    return selection_of(numbered_on(piece.get().where(chosen, file), after), catalogue, exchange)
