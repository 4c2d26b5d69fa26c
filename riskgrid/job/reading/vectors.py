"""Another engine's P&L vectors, parsed and added up piece by piece."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from riskgrid.approaches.internal_model.vectors import Part, Vectors, joined, no_vectors, read_part
from riskgrid.book.live import LiveBook
from riskgrid.engine.grid import Future, Grid
from riskgrid.errors import Findings
from riskgrid.job.reading.market import WholeMarket
from riskgrid.job.reading.pieces import Parsing, Unparsed, cut_file
from riskgrid.settings.files import Files, Notes
from riskgrid.store.exchange import Handle
from riskgrid.tables.other_days import DAY_OF_VALUES, note_other_days
from riskgrid.tables.pieces import Cut
from riskgrid.tables.source import Source, TableFile
from riskgrid.tables.table import in_memory
from riskgrid.tables.unread_columns import note_currencies

KEY = "pnl"
PIECE_BYTES = 2**24


class ParsedVectors(NamedTuple):
    label: str
    pieces: list[Handle[list[Part]]]
    notes: Notes


def cut_vectors(grid: Grid, files: Files) -> Future[Cut] | None:
    return grid.submit(cut_file, files, KEY, _piece_size) if files.job.pnl else None


def parse_vectors(
    grid: Grid, files: Files, cut: Future[Cut] | None, whole: Future[WholeMarket]
) -> ParsedVectors | None:
    if cut is None:
        return None
    parsing = Parsing(grid, grid.shared_result(cut), PIECE_BYTES, _parse_vectors, (files, whole))
    shares = parsing.shares()
    notes = parsing.notes_with_findings(files, KEY, shares)
    return ParsedVectors(parsing.cut.label, [own.value for own in shares if own.value], notes)


def joined_vectors(
    files: Files,
    parsed: ParsedVectors | None,
    horizons: tuple[int, ...],
    dates: Mapping[str, np.ndarray],
    book: LiveBook,
) -> Vectors:
    """A run keeps the desks' sums, in place of the table's files."""
    if parsed is None:
        return no_vectors()
    files.notes.add(parsed.notes)
    if not parsed.notes.any_unusable:
        parts = [part for own in parsed.pieces for part in own.get()]
        are_refused, priced = bool(parsed.notes.findings.errors), book.ids()["trade_id"]
        with files.findings.collecting():
            found = joined(parsed.label, parts, horizons, dates, priced, are_refused=are_refused)
            kept = in_memory(found.sums, KEY, TableFile(path=""))
            files.notes.copies[KEY] = files.exchange.put([kept])
            return found
    files.notes.any_unusable = True
    return no_vectors()


def _piece_size(source: Source) -> int:
    return PIECE_BYTES


def _parse_vectors(
    pieces: Iterable[Unparsed], findings: Findings, files: Files, whole: WholeMarket
) -> Handle[list[Part]]:
    horizons, exchange, parts = whole.rules.es.horizons, files.exchange, []
    for table in (own.table() for own in pieces):
        note_currencies(table, files.job.currency, findings)
        note_other_days(table, findings, DAY_OF_VALUES)
        parts.append(read_part(table, horizons, exchange, findings))
    return exchange.put(parts)
