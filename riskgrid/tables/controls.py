"""Signs that a table is whole: its count of rows and its control totals; and rows of totals."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Problem, Repeated, did_you_mean, how_to_confirm
from riskgrid.tables.headers import squashed
from riskgrid.tables.numbers import as_numbers
from riskgrid.tables.source import Ambiguous, Reading, TableFile

TOTALS = re.compile(
    r"\W*((grand|sub)[- ]?)?(totals?|totaux|sum|summe|gesamt|trailer|trl|eof|end of|count"
    r"|(row|record)s?( count)?|合計|総計|合计|합계|итого)(?![a-z])",
    re.I,
)
TOTALS_HINT = "it looks like a row of totals, which the setting footer_rows drops"
NO_ROWS = "no rows"
HALF_A_CENT, ROUNDING = 0.005, 1e-14  # how far a control total may be off


def is_totals(cells: Sequence[object]) -> bool:
    first = next((cell for cell in cells if cell not in (None, "")), None)
    return isinstance(first, str) and bool(TOTALS.match(first))


def note_totals(cells: pl.DataFrame, reading: Reading) -> None:
    """Only a hint for a row that is refused anyway: Total may also be a name."""
    if len(cells):
        last = cells.drop(ROW).row(-1)
        is_bare = len(cells) > 1 and last[0] is None and 2 * last.count(None) > len(last)
        hint = Problem(reading.file, TOTALS_HINT, cells[ROW][-1])
        reading.findings.hints = [hint] * (is_totals(last) or is_bare)


def files_without_rows(readings: Sequence[Reading]) -> Iterator[Problem]:
    """Find the files that have only a header, as a failed extract does.

    A part of a Spark table may well be empty, and counts only if all the table's are.
    """
    filled = {reading.settings.entry for reading in readings if reading.facts.get("rows")}
    for reading in (reading for reading in readings if not reading.facts.get("rows")):
        settings = reading.settings
        is_a_part = settings.entry in filled and PurePath(reading.file).name.startswith("part-")
        if not (is_a_part or settings.rows is not None or NO_ROWS in settings.confirmed):
            message = f"has no rows, as after a failed extract; {how_to_confirm(NO_ROWS)}"
            yield Repeated(reading.file, message, cause=f"{settings.path}: empty", unit="files")


class Control:
    """Of the files that one entry of the job names."""

    def __init__(self, settings: TableFile) -> None:
        self.settings, self._rows = settings, 0
        self._sums = {name: list[float]() for name in settings.total}
        self._sizes = dict.fromkeys(settings.total, 0.0)

    def add(self, cells: pl.DataFrame, reading: Reading) -> None:
        self._rows += len(cells)
        for name in self._sums:
            numbers = _numbers(cells, name, reading)
            self._sums[name].append(math.fsum(numbers))
            self._sizes[name] += float(numbers.abs().sum())

    def absorb(self, other: "Control") -> None:
        self._rows += other._rows
        for name in self._sums:
            self._sums[name] += other._sums[name]
            self._sizes[name] += other._sizes[name]

    def faults(self, file: str) -> Iterator[Problem]:
        if self.settings.rows not in (None, self._rows):
            yield Problem(
                file, f"has {self._rows:,} rows; the setting rows says {self.settings.rows:,}"
            )
        for name, stated in self.settings.total.items():
            found = math.fsum(self._sums[name])
            if not abs(found - stated) <= HALF_A_CENT + ROUNDING * self._sizes[name]:
                message = f"adds up to {found:,.2f}; the setting total says {stated:,.2f}"
                yield Problem(file, message, column=name)


class Controls:
    """Of all the entries of one table."""

    def __init__(self) -> None:
        self._by_entry: dict[str, Control] = {}

    def add(self, cells: pl.DataFrame, reading: Reading) -> None:
        self._of(reading.settings).add(cells, reading)

    def absorb(self, others: "Controls") -> None:
        for own in others._by_entry.values():
            self._of(own.settings).absorb(own)

    def faults(self, file: str) -> list[Problem]:
        return [fault for own in self._by_entry.values() for fault in own.faults(file)]

    def _of(self, settings: TableFile) -> Control:
        return self._by_entry.setdefault(settings.entry, Control(settings))


def _numbers(cells: pl.DataFrame, name: str, reading: Reading) -> pl.Series:
    """As the file has them. A cell that is no number is left to the table's own checks."""
    found = next((own for own in cells if squashed(own.name) == squashed(name)), None)
    if found is None:
        hint = did_you_mean(name, cells.columns)
        raise reading.refusal(f"is missing, and the setting total names it{hint}", column=name)
    if not found.dtype.is_numeric():
        try:
            found = as_numbers(found.cast(pl.String), found.cast(pl.String), reading)
        except Ambiguous as error:
            raise reading.refusal(error.args[0], column=name) from None
    numbers = found.cast(pl.Float64)
    return numbers.filter(numbers.is_finite())
