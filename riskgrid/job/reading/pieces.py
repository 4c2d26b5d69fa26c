"""Parse a large table's pieces on the grid, under the conventions that they agree on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from riskgrid.engine.grid import FIRST, Future, Grid
from riskgrid.errors import Findings, InputError, Joined, abridged
from riskgrid.settings.files import Files, Notes
from riskgrid.tables.controls import Controls
from riskgrid.tables.conventions import Readings, agreement, dissents, for_a_piece
from riskgrid.tables.pieces import ByColumns, Cut, Piece, cut_table
from riskgrid.tables.source import Reading, Source
from riskgrid.tables.table import Table

Value = TypeVar("Value")


class Unparsed(NamedTuple):
    piece: Piece
    reading: Reading
    table: Callable[[], Table]


class Share(NamedTuple, Generic[Value]):
    """What one task made of its pieces. The client sees it, so `value` must be small."""

    value: Value | None  # None if one of them is no table at all
    readings: Readings
    findings: Findings
    controls: Controls


def cut_file(
    files: Files, key: str, size_of: Callable[[Source], int], by_columns: ByColumns | None = None
) -> Cut:
    try:
        reader = files.reader(key)
    except InputError as error:
        return Cut(Joined(key), findings=Findings(error.problems))
    return cut_table(reader, size_of, files.exchange, by_columns)


@dataclass
class Parsing(Generic[Value]):
    """`parse` takes some `Unparsed` pieces, their findings, and `arguments`."""

    grid: Grid
    cut: Cut
    size: int  # of the small files that share a task, in bytes
    parse: Callable[..., Value]
    arguments: Sequence[Any]
    priority: float = FIRST

    def __post_init__(self) -> None:
        self._places = self.cut.shares(self.size)
        self._tasks = [self._submit(own, {}, self.arguments) for own in self._places]

    def shares(self) -> list[Share[Value]]:
        """Those that dissent from the rest of their file are parsed again."""
        found = self.grid.results(self._tasks)
        agreed = agreement(own.readings for own in found)
        self.again(
            [dissents(own.readings, agreed, bool(own.findings.errors)) for own in found],
            self.arguments,
        )
        return self.grid.results(self._tasks)

    def again(self, chosen: Sequence[bool], arguments: Sequence[Any]) -> None:
        agreed, self.arguments = (
            agreement(own.readings for own in self.grid.results(self._tasks)),
            arguments,
        )
        for place in (place for place, is_chosen in enumerate(chosen) if is_chosen):
            self._tasks[place] = self._submit(self._places[place], agreed, arguments)

    def notes(self, files: Files, key: str, shares: Sequence[Share[Value]]) -> Notes:
        """About the table as a whole. What each share found is left to the caller."""
        cut, notes, controls = self.cut, Notes(), Controls()
        readings = list(agreement(own.readings for own in shares).values())
        notes.findings.add(cut.findings)
        for own in (*cut.readings, *readings):
            notes.findings.add(own.findings)
        for share in shares:
            controls.absorb(share.controls)
        is_whole = not cut.findings.errors and all(own.value is not None for own in shares)
        notes.findings.errors += (faults := controls.faults(cut.label) if is_whole else [])
        notes.any_unusable = bool(faults) or not is_whole
        if is_whole:
            notes.has_read(key, files.sources[key], cut.sha256, readings)
        return notes

    def notes_with_findings(self, files: Files, key: str, shares: Sequence[Share[Value]]) -> Notes:
        """For a table whose pieces each find things of their own."""
        notes = self.notes(files, key, shares)
        for share in shares:
            notes.findings.add(share.findings)
        return notes

    def _submit(
        self, places: list[int], agreed: Readings, arguments: Sequence[Any]
    ) -> Future[Share[Value]]:
        own = {
            file: agreed[file] for file in {self.cut.pieces[p].file for p in places} & agreed.keys()
        }
        given = self.cut, places, own, self.parse, *arguments
        return self.grid.submit(
            parse_pieces, *given, name=self.parse.__name__, priority=self.priority
        )


def parse_pieces(
    cut: Cut, places: Sequence[int], agreed: Readings, parse: Callable[..., Value], *arguments: Any
) -> Share[Value]:
    share = Share[Value](None, {}, Findings(), Controls())

    def pieces() -> Iterator[Unparsed]:
        for piece in (cut.pieces[place] for place in places):
            reading = share.readings[piece.file] = for_a_piece(
                cut.readings[piece.file], agreed.get(piece.file)
            )
            yield Unparsed(piece, reading, partial(cut.table, piece, reading, share.controls))

    with share.findings.collecting():
        share = share._replace(value=parse(pieces(), share.findings, *arguments))
    share.findings.errors = abridged(share.findings.errors)
    return share
