"""The history: each piece of its files becomes a cube in the store, or is found there."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from riskgrid.engine.grid import Future, Grid
from riskgrid.errors import Findings
from riskgrid.job.reading.pieces import Parsing, Unparsed, cut_file
from riskgrid.market.history.cube import Cube, Ends
from riskgrid.market.history.history import (
    History,
    cube_of,
    factors_in,
    same_points,
    trading_dates,
)
from riskgrid.market.history.series import Series, lightened, read_series
from riskgrid.market.history.stored import Shelf
from riskgrid.market.names import FactorNames
from riskgrid.settings.files import Files, Notes
from riskgrid.store.exchange import Exchange, Handle
from riskgrid.store.place import Place
from riskgrid.store.tiles import HEIGHT
from riskgrid.tables.pieces import Cut
from riskgrid.tables.source import Reading, Source
from riskgrid.tables.table import WHOLE, Table

# Each piece of a wide file pays for all its columns, so there are few. Their size is a power of
# two, so that a file which has grown is cut where it was before.
PIECE_BYTES, FEWEST_PIECES = 2**24, 8
BANDS_A_PIECE = 2  # of a Parquet file, whose list of columns each piece must read
ByFile = list[tuple[int, Series]]  # each with its file's place in the table


class Outline(NamedTuple):
    file: str
    cube: Cube | None  # None if the history cannot be used
    names: list[str]
    notes: Notes


class ReadHistory(NamedTuple):
    history: History
    notes: Notes


def cut_history(grid: Grid, files: Files) -> Future[Cut] | None:
    is_read = files.job.history and "history" not in files.parsed
    return grid.submit(cut_file, files, "history", _piece_size, _by_factors) if is_read else None


def start_parsing(
    grid: Grid, files: Files, cut: Future[Cut] | None, store: Place | None
) -> Parsing[Handle[ByFile]] | None:
    """Without a store, the levels stay in memory."""
    return (
        Parsing(grid, grid.shared_result(cut), PIECE_BYTES, _parse_history, (files, store))
        if cut
        else None
    )


def read_history(
    grid: Grid, files: Files, parsing: Parsing[Handle[ByFile]] | None
) -> tuple[Future[ReadHistory] | ReadHistory, int]:
    """With its number of factors."""
    if parsing is None:
        history = files.parsed.get("history") or History.empty(files.job.as_of)
        return ReadHistory(history, Notes()), len(history.names)
    outline = _outline_of(grid, files, parsing)
    if (count := grid.result(grid.submit(_count, outline))) is None:
        # A piece cannot tell a fault of the file from its own want of rows or columns.
        whole = grid.shared_result(grid.submit(cut_file, files, "history", _no_limit))
        outline = _outline_of(grid, files, replace(parsing, cut=whole))
        count = grid.result(grid.submit(_count, outline)) or 0
    bands = [grid.submit(_scan, outline, first) for first in range(0, count, HEIGHT)]
    return grid.submit(_history, files, outline, bands), count


def trading_dates_in(parsing: Parsing[Handle[ByFile]], files: Files) -> Future[np.ndarray]:
    """Later ones too."""
    shares = parsing.shares()
    notes = parsing.notes(files, "history", shares)
    if notes.any_unusable:
        notes.findings.errors += (error for own in shares for error in own.findings.errors)
        notes.findings.raise_errors()
    return parsing.grid.submit(_dates, [own.value for own in shares])


def _dates(parts: Sequence[Handle[ByFile]]) -> np.ndarray:
    return trading_dates(series for own in parts for _, series in own.get())


def _piece_size(source: Source) -> int:
    return max(PIECE_BYTES, 2 ** (source.size // FEWEST_PIECES).bit_length() // 2)


def _no_limit(source: Source) -> int:
    return WHOLE


def _by_factors(columns: list[str], rows: int, reading: Reading) -> list[list[str]] | None:
    """A wide Parquet file goes by bands of factors, each with the dates; or else whole."""
    settings, others = reading.settings, [name for name in columns if "/" not in name]
    if len(others) == len(columns):
        return None
    if len(others) != 1 or settings.columns or settings.total or settings.rows is not None:
        return [columns]
    names = sorted({*columns} - {*others})
    step = BANDS_A_PIECE * HEIGHT
    return [[*others, *names[first : first + step]] for first in range(0, len(names), step)]


def _parse_history(
    pieces: Iterable[Unparsed], findings: Findings, files: Files, store: Place | None
) -> Handle[ByFile]:
    found = [(own.piece.file, series) for own in pieces for series in _series(own, findings, store)]
    return files.exchange.put(_lightened(found, files.exchange))


def _lightened(found: ByFile, exchange: Exchange) -> ByFile:
    every = lightened([series for _, series in found], exchange)
    return [(file, series) for (file, _), series in zip(found, every, strict=True)]


def _series(unparsed: Unparsed, findings: Findings, store: Place | None) -> list[Series]:
    """A piece with anything to tell is parsed every time, and so tells it every time."""
    piece, reading, table = unparsed
    shelf = store and Shelf.of(store, piece, reading)
    is_counted = reading.settings.total or reading.settings.rows is not None
    if shelf and not is_counted and (stored := shelf.find(reading)) is not None:
        return stored
    own, cells = Findings(), table()
    every, is_cut = _if_clean(cells), False
    if every is None:
        try:
            every = list(read_series(cells, own, reading.as_of))
        finally:
            findings.add(own)
        is_cut = any((some.dates > np.datetime64(reading.as_of)).any() for some in every)
    if not shelf or own.errors:
        return every
    return shelf.put(every, reading, is_cut=is_cut, is_reusable=_are_clean(own, reading.findings))


def _if_clean(table: Table) -> list[Series] | None:
    """With the rows after `as_of`, for the runs of later days; unless there is anything to tell."""
    (reading,), findings = table.readings, Findings()
    trial = deepcopy(reading)
    with findings.collecting():
        every = list(read_series(replace(table, readings=(trial,)), findings))
    if not _are_clean(findings, trial.findings):
        return None
    vars(reading).update(vars(trial))
    return every


def _are_clean(*findings: Findings) -> bool:
    return not any(part.errors or part.warnings or part.unsettled for part in findings)


def _outline_of(
    grid: Grid, files: Files, parsing: Parsing[Handle[ByFile]]
) -> Future[Outline | None]:
    shares, cut = parsing.shares(), parsing.cut
    notes = parsing.notes(files, "history", shares)
    for own in shares:
        notes.findings.errors += own.findings.errors
        notes.findings.unsettled += own.findings.unsettled
        notes.findings.hold(own.findings.omissions)
    # Pieces of one file notice the same things about its dates, or about its columns.
    notes.findings.warnings += dict.fromkeys(
        each for own in shares for each in own.findings.warnings
    )
    parts, is_split = (
        [own.value for own in shares if own.value],
        len(cut.pieces) > len(cut.readings),
    )
    return grid.submit(_outline, files, cut.label, parts, notes, is_split)


def _outline(
    files: Files, label: str, parts: Sequence[Handle[ByFile]], notes: Notes, is_split: bool
) -> Outline | None:
    """None if the files must be read again, whole."""
    by_file: dict[int, list[Series]] = {}
    for file, series in _lightened([pair for own in parts for pair in own.get()], files.exchange):
        by_file.setdefault(file, []).append(series)
    pairs = (pair for own in by_file.values() for pair in combinations(own, 2))
    if is_split and (notes.findings.errors or any(_overlap(*pair) for pair in pairs)):
        return None
    every = [series for own in by_file.values() for series in own]
    for file, reading in enumerate(notes.readings.get("history", ())):
        reading.facts["factors"] = _count_factors(by_file.get(file, ()))
        reading.facts["rows"] = min(reading.facts["rows"], reading.facts["last_row"])  # in bands
    if not notes.any_unusable:
        with notes.findings.collecting():
            return Outline(label, cube_of(label, every, files.job.as_of), factors_in(every), notes)
    notes.any_unusable = True
    return Outline(label, None, [], notes)


def _count_factors(every: Sequence[Series]) -> int:
    """Of series that share their list of names."""
    return int(np.count_nonzero(np.any([own.names.is_held for own in every], axis=0)))


def _overlap(first: Series, second: Series) -> bool:
    """Whether both, which share their list of names, give some factor on some date."""
    in_both = first.names.is_held & second.names.is_held
    if not (in_both.any() and len(dates := np.intersect1d(first.dates, second.dates))):
        return False

    def given(own: Series) -> np.ndarray:
        rows = own.row_numbers[..., np.searchsorted(own.dates, dates)]
        return (rows[in_both[own.names.is_held]] if rows.ndim > 1 else rows) > 0

    return bool((given(first) & given(second)).any())


def _count(outline: Outline | None) -> int | None:
    return outline and len(outline.names)


def _scan(outline: Outline, first: int) -> tuple[Ends, Findings]:
    assert outline.cube
    findings = Findings()
    return Ends.of(outline.cube.rows(outline.names[first : first + HEIGHT], findings)), findings


def _history(files: Files, outline: Outline, bands: Sequence[tuple[Ends, Findings]]) -> ReadHistory:
    notes, as_of = Notes(), files.job.as_of
    notes.add(outline.notes, *(Notes(findings) for _, findings in bands))
    if outline.cube is None:
        return ReadHistory(History.empty(as_of), notes)
    none = Ends.of(np.empty((0, len(outline.cube.dates))))
    ends = Ends.joined([none, *(own for own, _ in bands)])
    history = History(outline.file, FactorNames(outline.names), outline.cube, ends)
    notes.findings.errors += same_points(history, as_of)
    return ReadHistory(history, notes)
