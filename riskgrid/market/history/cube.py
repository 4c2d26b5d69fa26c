"""The levels of every factor on one calendar, gathered from the files' series when needed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskgrid.errors import Findings, Problem
from riskgrid.market.history.listed import places_in
from riskgrid.market.history.series import Series
from riskgrid_kernels.jit import Floats

LONGEST_GAP = 10  # rows


def filled(levels: Floats) -> Floats:
    """Along the last axis. Unlike the checked history, it does not depend on what a run reads."""
    if not (is_empty := np.isnan(levels)).any():
        return levels
    places = np.arange(levels.shape[-1])
    latest = np.maximum.accumulate(np.where(is_empty, 0, places), axis=-1)
    return np.where(places - latest <= LONGEST_GAP, np.take_along_axis(levels, latest, -1), np.nan)


class Ends(NamedTuple):
    """All that most checks need of some factors' history."""

    first: np.ndarray  # the row of each one's first level; past the last row, if it has none
    recent: Floats  # (factor, date): as far back as a gap is filled

    @classmethod
    def of(cls, levels: Floats) -> "Ends":
        is_known = ~np.isnan(levels)
        first = np.where(is_known.any(axis=1), is_known.argmax(axis=1), levels.shape[1])
        return cls(first, levels[:, -LONGEST_GAP - 1 :].copy())

    @classmethod
    def joined(cls, parts: Iterable["Ends"]) -> "Ends":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Cube:
    series: Sequence[Series]
    dates: np.ndarray  # the trading days
    divisors: Mapping[str, float] = field(default_factory=dict)  # by factor

    def rows(
        self, names: Sequence[str], findings: Findings | None = None, days: np.ndarray | None = None
    ) -> Floats:
        """(factor, date), on these of the dates or all; NaN where no file has a level. Files that
        disagree are errors. No name may be given twice."""
        places = places_in((own.names for own in self.series), names)
        held = [
            (own, *found) for own, found in zip(self.series, places, strict=True) if len(found[0])
        ]
        times = np.zeros(len(names), int)
        for _, here, _ in held:
            times[here] += 1
        is_given_once = (times == 1).all()
        if not (is_given_once and all(np.array_equal(own.dates, self.dates) for own, *_ in held)):
            levels = self._merged(held, names, findings or Findings())[
                :, slice(None) if days is None else days
            ]
        elif len(held) == 1:
            levels = held[0][0].take(held[0][2], days)
        else:
            levels = np.empty((len(names), len(self.dates if days is None else days)))
            for own, here, there in held:
                levels[here] = own.take(there, days)
        for row, name in enumerate(names if self.divisors else ()):
            levels[row] /= self.divisors.get(name, 1.0)
        return levels

    def _merged(
        self,
        held: list[tuple[Series, np.ndarray, np.ndarray]],
        names: Sequence[str],
        findings: Findings,
    ) -> Floats:
        """A level on a day that is no trading day counts for the next, unless that has its own."""
        days = np.unique(np.concatenate([self.dates, *(own.dates for own, *_ in held)]))
        levels, filled_to = np.full((len(names), len(days)), np.nan), np.zeros(len(names), int)
        for own, here, there in (some for some in held if len(some[0].dates)):
            columns, given = np.searchsorted(days, own.dates), own.take(there)
            start, stop = columns[0], columns[-1] + 1
            cells = (
                (here, slice(start, stop))
                if stop - start == len(columns)
                else np.ix_(here, columns)
            )
            if filled_to[here].max() > start:
                known = levels[cells]
                findings.errors += _conflicts(own, there, given, known)
                given = np.where(np.isnan(given), known, given)
            levels[cells], filled_to[here] = given, np.maximum(filled_to[here], stop)
        if (is_trading := np.isin(days, self.dates)).all():
            return levels
        for day in np.flatnonzero(~is_trading[:-1] & (days[:-1] > self.dates[0])):
            levels[:, day + 1] = np.where(
                np.isnan(levels[:, day + 1]), levels[:, day], levels[:, day + 1]
            )
        return np.ascontiguousarray(levels[:, is_trading])


def _conflicts(
    series: Series, places: np.ndarray, given: Floats, known: Floats
) -> Iterable[Problem]:
    differs = ~np.isnan(known) & ~np.isnan(given) & (known != given)
    names = list(series.names) if differs.any() else []
    for factor in np.flatnonzero(differs.any(axis=1)):
        day, name = differs[factor].argmax(), names[places[factor]]
        date = series.dates[day]
        message = (
            f"is {given[factor, day]:g} on {date}, where an earlier file has {known[factor, day]:g}"
        )
        yield Problem(series.file, message, series.row_of(name, date), name)
