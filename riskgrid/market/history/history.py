"""Market history, from any number of files, on one calendar."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from riskgrid.dates.civil import add_tenor, day_number
from riskgrid.errors import Problem, refusal
from riskgrid.market.history.converted import Converted
from riskgrid.market.history.cube import Cube, Ends
from riskgrid.market.history.listed import Listed, names_in
from riskgrid.market.history.series import Series
from riskgrid.market.names import AT_THE_MONEY, FactorNames
from riskgrid.store.place import Place
from riskgrid.tables.limits import MOST_SCENARIOS
from riskgrid_kernels.jit import Floats


@dataclass(frozen=True)
class History:
    """The rows up to `as_of`, in date order. The levels themselves may stay in the store."""

    file: str
    names: FactorNames
    cube: Cube
    ends: Ends
    is_cut: bool = False  # down to the windows of a stored run, and so not to be searched
    assumed: Sequence[str] = ()  # the last factors: zero spreads that no file gives
    converted: Converted = field(default_factory=Converted)
    wings: Sequence[
        str
    ] = ()  # of a stored one: the factors that came as risk reversal and butterfly

    @classmethod
    def of(
        cls,
        file: str,
        dates: np.ndarray,
        names: list[str],
        levels: Floats,
        scaled: Iterable[str] = (),
    ) -> "History":
        """In memory."""
        series = Series.of(file, names, dates, levels, is_calendar=True)
        series = replace(series, scaled=Listed.of(scaled))
        return cls(file, FactorNames(names), Cube([series], dates), Ends.of(levels))

    @classmethod
    def empty(cls, as_of: dt.date) -> "History":
        return cls.of("", np.array([as_of], dtype="M8[D]"), [], np.empty((0, 1)))

    @property
    def dates(self) -> np.ndarray:
        return self.cube.dates

    @property
    def origins(self) -> Sequence[Series]:
        return self.cube.series

    @property
    def scaled(self) -> set[str]:
        """The factors whose unit the job states, with the setting scale."""
        return {*names_in(own.scaled for own in self.origins)}

    @cached_property
    def curves(self) -> dict[str, list[str]]:
        """The factors of each."""
        found = defaultdict(list)
        for text, name in self.names.items():
            found[name.curve].append(text)
        return dict(found)

    def levels(
        self,
        names: Sequence[str],
        rows: np.ndarray | None = None,
        *,
        with_last_quotes: bool = False,
    ) -> Floats:
        """(factor, date), in these rows or all; NaN where the cell is empty, unless the factor is
        converted and is wanted `with_last_quotes`."""
        quoted_as = self.converted.quoted_as
        levels = self.cube.rows([quoted_as.get(name, name) for name in names], days=rows)
        if places := [place for place, name in enumerate(names) if name in quoted_as]:
            own = Cube(self.converted.series, self.dates).rows(
                [names[p] for p in places], days=rows
            )
            levels[places] = (
                own if with_last_quotes else np.where(np.isnan(levels[places]), np.nan, own)
            )
        return levels

    def written_to(self, folder: Place) -> "History":
        """One that is in memory."""
        series = [own.written_to(folder) for own in self.origins]
        return replace(self, cube=replace(self.cube, series=series))

    def with_converted(self, converted: Converted) -> "History":
        """Each factor takes the place of its column. `ends` stay as they are quoted."""
        becomes = {source: name for name, source in converted.quoted_as.items()}
        names = FactorNames(becomes.get(name, name) for name in self.names)
        return replace(self, names=names, converted=converted)

    def divided(self, divisors: Floats) -> "History":
        """Each factor by its own."""
        own = {name: by for name, by in zip(self.names, divisors.tolist(), strict=True) if by != 1}
        ends = self.ends._replace(recent=self.ends.recent / divisors[:, None])
        return replace(self, cube=replace(self.cube, divisors=own), ends=ends)

    def with_zeros(self, names: list[str]) -> "History":
        """Further factors, which no file gives."""
        zeros = History.of(self.file, self.dates, names, np.zeros((len(names), len(self.dates))))
        return replace(
            self,
            names=FactorNames([*self.names, *names]),
            cube=replace(self.cube, series=[*self.origins, *zeros.origins]),
            ends=Ends.joined([self.ends, zeros.ends]),
            assumed=names,
        )

    def latest(self) -> Floats:
        """Each factor's level today, within the longest gap that is filled; or else NaN."""
        recent = self.ends.recent[:, ::-1]
        found, today = (
            recent[np.arange(len(recent)), np.isnan(recent).argmin(axis=1)],
            self.converted.today,
        )
        return np.array([*map(today.get, self.names, found)]) if today else found

    def starting_after(self, row: int) -> list[str]:
        """The factors that have no level up to this row."""
        return list(compress(self.names, self.ends.first > row))

    def exchange_rates(self) -> dict[str, float]:
        today = zip(self.names.values(), self.latest().tolist(), strict=True)
        return {name.name: level for name, level in today if name.kind == "FX" and level > 0}

    def problem(self, factor: str, place: int, message: str) -> Problem:
        """At the file and row that give the factor on that date, or that would."""
        factor = self.converted.quoted_as.get(factor, factor)
        own = [series for series in self.origins if factor in series.names] or self.origins
        for series in own:
            if (row := series.row_of(factor, self.dates[place])) is not None:
                return Problem(series.file, message, row, factor)
        return Problem(own[0].file if own else self.file, message, column=factor)


def cube_of(file: str, series: Sequence[Series], as_of: dt.date) -> Cube:
    every = [own.up_to(as_of) for own in series]
    dates = trading_dates(every)
    if not len(dates) or dates[-1] != np.datetime64(as_of):
        latest = f"; the latest before it is {dates[-1]}" if len(dates) else ""
        raise refusal(file, f"has no row for as_of, {as_of}{latest}", column="date")
    if len(dates) > MOST_SCENARIOS:
        raise refusal(file, f"has {len(dates):,} dates; the limit is {MOST_SCENARIOS:,}")
    return Cube(every, dates)


def factors_in(series: Iterable[Series]) -> list[str]:
    return names_in(own.names for own in series)


def trading_dates(every: Iterable[Series]) -> np.ndarray:
    """Those of the files marked as the calendar; by default, of all."""
    every = list(every)
    return np.unique(
        np.concatenate([own.dates for own in [s for s in every if s.is_calendar] or every])
    )


def same_points(history: History, as_of: dt.date) -> Iterator[Problem]:
    """Factors that two names give, such as 12M and 1Y."""
    pillars = {
        tenor: add_tenor(day_number(as_of), tenor)
        for tenor in {n.tenor for n in history.names.values()}
    }
    points: dict[tuple, str] = {}
    for text, name in list(history.names.items()):
        delta = name.by_delta.replace(AT_THE_MONEY, "")
        point = name.curve, pillars[name.tenor], name.across, name.offset, delta
        if (first := points.setdefault(point, text)) != text:
            yield Problem(
                history.problem(text, -1, "").file, f"is the same point as {first}", column=text
            )
