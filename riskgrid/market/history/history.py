"""Market history, from any number of files, on one calendar."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from riskgrid.dates.civil import add_tenor, day_number
from riskgrid.errors import Findings, Problem, refusal
from riskgrid.market.history.series import Series, read_series
from riskgrid.market.names import FactorName, parse_factor
from riskgrid.tables.limits import MOST_SCENARIOS
from riskgrid.tables.table import Reader
from riskgrid_kernels.jit import Floats

LONGEST_GAP = 10  # rows


@dataclass(frozen=True)
class History:
    """The rows up to `as_of`, in date order."""

    file: str
    dates: np.ndarray
    names: dict[str, FactorName]
    levels: Floats  # (factor, date); NaN where the cell is empty
    origins: Sequence[Series] = ()  # without their levels
    is_cut: bool = False  # down to the windows of a stored run, and so not to be searched
    assumed: Sequence[str] = ()  # the last factors: zero spreads that no file gives

    @classmethod
    def empty(cls, as_of: dt.date) -> "History":
        return cls("", np.array([as_of], dtype="M8[D]"), {}, np.empty((0, 1)))

    @property
    def scaled(self) -> set[str]:
        """The factors whose unit the job states, with the setting scale."""
        return {name for own in self.origins for name in own.scaled}

    def latest(self) -> Floats:
        """Each factor's level today, within the longest gap that is filled; or else NaN."""
        recent = self.levels[:, ::-1][:, : LONGEST_GAP + 1]
        return recent[np.arange(len(recent)), np.isnan(recent).argmin(axis=1)]

    def starting_after(self, row: int) -> list[str]:
        """The factors that have no level up to this row."""
        is_late = np.isnan(self.levels[:, : row + 1]).all(axis=1)
        return list(compress(self.names, np.ravel(is_late)))

    def exchange_rates(self) -> dict[str, float]:
        today = zip(self.names.values(), self.latest().tolist(), strict=True)
        return {name.name: level for name, level in today if name.kind == "FX" and level > 0}

    def problem(self, factor: str, place: int, message: str) -> Problem:
        """At the file and row that give the factor on that date, or that would."""
        own = [series for series in self.origins if factor in series.names] or self.origins
        for series in own:
            if (row := series.row_of(factor, self.dates[place])) is not None:
                return Problem(series.file, message, row, factor)
        return Problem(own[0].file if own else self.file, message, column=factor)


def read_history(reader: Reader, findings: Findings, as_of: dt.date) -> History:
    every = [own.up_to(as_of) for own in read_series(reader, findings)]
    file, dates = reader.label, trading_dates(every)
    if not len(dates) or dates[-1] != np.datetime64(as_of):
        latest = f"; the latest before it is {dates[-1]}" if len(dates) else ""
        raise refusal(file, f"has no row for as_of, {as_of}{latest}", column="date")
    if len(dates) > MOST_SCENARIOS:
        raise refusal(file, f"has {len(dates):,} dates; the limit is {MOST_SCENARIOS:,}")
    names = sorted({name for own in every for name in own.names})
    if len(every) == 1 and every[0].names == names:
        levels = every[0].levels
    else:
        levels = _merged(every, names, dates, findings)
    history = History(
        file,
        dates,
        {name: parse_factor(name) for name in names},
        levels,
        [own.without_levels() for own in every],
    )
    findings.errors += _same_points(history, as_of)
    return history


def trading_dates(every: Iterable[Series]) -> np.ndarray:
    """Those of the files marked as the calendar; by default, of all."""
    every = list(every)
    return np.unique(
        np.concatenate([own.dates for own in [s for s in every if s.is_calendar] or every])
    )


def _merged(every: list[Series], names: list[str], dates: np.ndarray, findings: Findings) -> Floats:
    """A level on a day that is no trading day counts for the next, unless that has its own."""
    days = np.unique(np.concatenate([own.dates for own in every]))
    place_of = {n: i for i, n in enumerate(names)}
    levels = np.full((len(names), len(days)), np.nan)
    for own in every:
        cells = np.ix_(
            np.array([place_of[name] for name in own.names], dtype=int),
            np.searchsorted(days, own.dates),
        )
        known = levels[cells]
        differs = ~np.isnan(known) & ~np.isnan(own.levels) & (known != own.levels)
        for factor in np.flatnonzero(differs.any(axis=1)):
            day, name = differs[factor].argmax(), own.names[factor]
            message = (
                f"is {own.levels[factor, day]:g} on {own.dates[day]}, where an"
                f" earlier file has {known[factor, day]:g}"
            )
            findings.errors.append(
                Problem(own.file, message, own.row_of(name, own.dates[day]), name)
            )
        levels[cells] = np.where(np.isnan(own.levels), known, own.levels)
    for day in np.flatnonzero(~np.isin(days, dates) & (days > dates[0])):
        if day + 1 < len(days):
            levels[:, day + 1] = np.where(
                np.isnan(levels[:, day + 1]), levels[:, day], levels[:, day + 1]
            )
    return np.ascontiguousarray(levels[:, np.isin(days, dates)])


def _same_points(history: History, as_of: dt.date) -> Iterator[Problem]:
    pillars = {
        tenor: add_tenor(day_number(as_of), tenor)
        for tenor in {n.tenor for n in history.names.values()}
    }
    points: dict[tuple, str] = {}
    for text, name in list(history.names.items()):
        if (
            first := points.setdefault((name.curve, pillars[name.tenor], name.across), text)
        ) != text:
            yield Problem(
                history.problem(text, -1, "").file, f"is the same point as {first}", column=text
            )
