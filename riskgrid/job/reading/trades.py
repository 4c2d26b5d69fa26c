"""The trades: parsed piece by piece, and then checked against the market piece by piece."""

import operator
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import polars as pl

from riskgrid.book.calendars import resolve_calendars, uncovered_dates
from riskgrid.book.catalogue import (
    Catalogue,
    Installed,
    find_products,
    installed_plugins,
    with_installed,
)
from riskgrid.book.live import LiveBook, LivePiece, by_desk
from riskgrid.book.requirements import Needs, check_requirements
from riskgrid.book.terms.amendments import COLUMNS, Amendments, amended, amendments_of
from riskgrid.book.terms.minor import major_book
from riskgrid.book.terms.off_market import check_against_market
from riskgrid.book.trades import PackedBook, book_of, check_ids, no_trades, parse_trades
from riskgrid.columns import ROW
from riskgrid.engine.grid import Future, Grid
from riskgrid.errors import Findings, abridged
from riskgrid.job.reading.market import MarketTables, WholeMarket
from riskgrid.job.reading.pieces import Parsing, Unparsed, cut_file
from riskgrid.settings.files import Files, Notes
from riskgrid.store.exchange import Handle, InMemory
from riskgrid.tables.pieces import Cut
from riskgrid.tables.source import Source
from riskgrid.tables.table import Table

PIECE_BYTES, MOST_PIECES = 2**23, 32  # of a file; a very large one has larger pieces,
LARGEST_PIECE = 2**26  # up to what a worker can hold as text
SAMPLED_TRADES = 32  # by which a later run knows the same book again
IDS = pl.Schema({ROW: pl.UInt32, "trade_id": pl.String, "quantity": pl.Float64})


class ParsedPiece(NamedTuple):
    book: Handle[PackedBook]
    ids: Handle[pl.DataFrame]
    catalogue: Catalogue
    desks: list[str]
    has_labels: bool


class ParsedTrades(NamedTuple):
    pieces: list[Handle[PackedBook]]
    catalogue: Catalogue
    desks: list[str]
    notes: Future[Notes] | Notes
    labelled: Table | None = None  # without cells; if its labels are still to be read as terms
    is_new: bool = False  # or else it comes from a store, and so has been converted


class CheckedPiece(NamedTuple):
    book: LiveBook  # of this piece alone
    sample: pl.DataFrame
    curves: set[str]
    unknown_default_risk: set[str]
    calendars: dict[str, Sequence[int]]  # their exceptions
    findings: Findings


def cut_trades(grid: Grid, files: Files) -> Future[Cut] | None:
    is_read = files.job.trades and "trades" not in files.parsed
    return grid.submit(cut_file, files, "trades", _piece_size) if is_read else None


def start_parsing(grid: Grid, files: Files, cut: Future[Cut] | None) -> Parsing[ParsedPiece] | None:
    if cut is None:
        return None
    # The client says which plug-ins there are: a worker may have other files and packages.
    catalogue = grid.clock.in_time(partial(find_products, files.job.plugins, files.path))
    known = files, catalogue, installed_plugins()
    # After the history, whose chain of small steps then runs beside these tasks.
    return Parsing(grid, grid.shared_result(cut), PIECE_BYTES, _parse_trades, known, priority=0)


def parsed_trades(grid: Grid, files: Files, parsing: Parsing[ParsedPiece] | None) -> ParsedTrades:
    if parsing is None:
        catalogue, given, desks = files.parsed.get("trades", (Catalogue(), [], []))
        none = InMemory(PackedBook.of(no_trades()))
        return ParsedTrades(given or [none], catalogue, desks, Notes())
    shares = parsing.shares()
    catalogue = reduce(
        operator.or_, (own.value.catalogue for own in shares if own.value), Catalogue()
    )
    # A piece without a plug-in's trades would take the plug-in's columns for labels.
    if any(lacks := [bool(own.value and own.value.catalogue != catalogue) for own in shares]):
        parsing.again(lacks, (files, catalogue, installed_plugins()))
        shares = parsing.shares()
    notes = parsing.notes_with_findings(files, "trades", shares)
    pieces = [own.value for own in shares if own.value]
    table = Table(parsing.cut.label, pl.DataFrame(), tuple(notes.readings.get("trades", ())))
    return ParsedTrades(
        [own.book for own in pieces],
        catalogue,
        sorted({desk for own in pieces for desk in own.desks}),
        grid.submit(_check_ids, table, [own.ids for own in pieces], notes),
        table if any(own.has_labels for own in pieces) else None,
        is_new=True,
    )


def check_trades(
    grid: Grid, files: Files, trades: ParsedTrades, whole: Future[WholeMarket]
) -> tuple[list[Future[CheckedPiece]], Findings]:
    """With what their labels have shown."""
    catalogue, findings = trades.catalogue, Findings()
    changes: Sequence[Handle[Amendments] | None] = [None] * len(trades.pieces)
    if trades.labelled:
        changes, findings = grid.result(
            grid.submit(_read_labels, files, trades.labelled, trades.pieces, catalogue, whole)
        )
    return [
        grid.submit(_check_piece, files, piece, own, catalogue, trades.is_new, whole)
        for piece, own in zip(trades.pieces, changes, strict=True)
    ], findings


def live_book(pieces: Sequence[CheckedPiece], desks: list[str]) -> LiveBook:
    books = [own.book for own in pieces]
    holders, columns = dict[str, list[int]](), dict[str, set[str]]()
    for place, book in enumerate(books):
        for desk in book.holders:
            holders.setdefault(desk, []).append(place)
        for type, own in book.columns.items():
            columns.setdefault(type, set()).update(own)
    return replace(
        books[0],
        desks=desks,
        pieces=[piece for book in books for piece in book.pieces],
        holders=holders,
        counts=dict(sorted(sum((Counter(book.counts) for book in books), Counter()).items())),
        matured=sum(book.matured for book in books),
        labels=list(dict.fromkeys(name for book in books for name in book.labels)),
        columns=columns,
        sample=dict(_sampled(own.sample for own in pieces).sort("trade_id").rows()),
    )


def _piece_size(source: Source) -> int:
    return min(max(PIECE_BYTES, source.size // MOST_PIECES), LARGEST_PIECE)


def _parse_trades(
    pieces: Iterable[Unparsed],
    findings: Findings,
    files: Files,
    known: Catalogue,
    installed: Installed,
) -> ParsedPiece:
    catalogue = known | Catalogue()  # a copy, to add to
    products_for = partial(with_installed, catalogue, files.path, on_client=installed)
    book, ids = parse_trades((own.table() for own in pieces), products_for, findings)
    put = files.exchange.put
    return ParsedPiece(
        put(PackedBook.of(book)), put(ids), catalogue, book.desks, bool(book.table.columns)
    )


def _check_ids(table: Table, ids: Sequence[Handle[pl.DataFrame]], notes: Notes) -> Notes:
    if not notes.any_unusable:
        every = pl.concat(own.get() for own in ids)
        with notes.findings.collecting():
            check_ids(table, every, notes.findings)
        notes.any_unusable = every.is_empty()
    return notes


def _read_labels(
    files: Files,
    table: Table,
    pieces: Sequence[Handle[PackedBook]],
    catalogue: Catalogue,
    whole: WholeMarket,
) -> tuple[list[Handle[Amendments] | None], Findings]:
    findings, curves = Findings(), whole.tables.history.curves
    books = [own.get().narrowed(COLUMNS) for own in pieces]
    changes = amendments_of(table, books, catalogue.products, curves, findings)
    return [files.exchange.put(own) if own else None for own in changes], findings


def _check_piece(
    files: Files,
    piece: Handle[PackedBook],
    changes: Handle[Amendments] | None,
    catalogue: Catalogue,
    is_new: bool,
    whole: WholeMarket,
) -> CheckedPiece:
    findings, tables, exchange = Findings(), whole.tables, files.exchange
    book = read = piece.get().unpacked()
    if changes:
        book = amended(book, changes.get())
    if is_new:
        book = major_book(book, tables.history, tables.minor, findings)
    if failed := [own.trade_id for own in files.left_out if own.as_of == files.job.as_of]:
        is_kept = ~pl.col("trade_id").is_in(failed)
        book = book_of((own.filter(is_kept) for own in book.by_type.values()), book.table)
    calendars = resolve_calendars(book, tables.holidays, findings)
    market = whole.market.with_calendars(calendars)
    confirmed = files.confirmed("trades")
    is_reviewed = not whole.rules.blocks  # the building blocks have no such vega, and no DRC
    has_drc = is_reviewed and "drc" in files.job.measures and bool(files.job.obligors)
    has_sa = is_reviewed and "sa" in files.job.measures
    unstated = _unstated_currencies(tables, files.job.standardised.keep_whole) if has_sa else {}
    needs = Needs(is_reviewed, has_drc, list(tables.constituents), unstated)
    required = check_requirements(book, catalogue.products, market, findings, confirmed, needs)
    if not findings.errors:  # a faulty schedule has no dates to check
        findings.errors += uncovered_dates(book.table, required.live, market, tables.holidays)
    findings.errors = abridged(findings.errors)
    check_against_market(
        book.table, required.live, whole.highest, tables.history, confirmed, findings
    )
    desks = by_desk(required.live, exchange)
    ids = pl.concat([IDS.to_frame(), *(own.select(IDS.names()) for own in book.by_type.values())])
    counts = {type: len(own) for type, own in book.by_type.items()}
    held = LivePiece(
        piece if book is read else exchange.put(PackedBook.of(book)),
        exchange.put(ids),
        exchange.put(desks),
    )
    live = LiveBook(
        file=book.table.file,
        catalogue=catalogue,
        desks=book.desks,
        pieces=[held],
        holders={desk: [0] for desk in desks},
        counts=counts,
        matured=sum(counts.values()) - sum(map(len, required.live.values())),
        labels=book.table.columns,
        columns={type: own.columns for type, own in required.live.items()},
        sample={},
    )
    sample = _sampled(own["trade_id", "quantity"] for own in required.live.values())
    return CheckedPiece(
        live,
        sample,
        required.curves,
        required.unknown_default_risk,
        dict(calendars.exceptions),
        findings,
    )


def _unstated_currencies(tables: MarketTables, kept_whole: list[str]) -> dict[str, list[str]]:
    """Return the constituents' currencies of each looked-through index that has none itself."""
    return {
        index: currencies
        for index, members in tables.constituents.items()
        if index not in kept_whole
        and "currency" not in tables.reference.values(index)
        and (currencies := members["currency"].drop_nulls().unique().sort().to_list())
    }


def _sampled(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    trades = pl.concat([IDS.to_frame().drop(ROW), *parts])
    return trades.bottom_k(SAMPLED_TRADES, by=pl.col("trade_id").hash())
