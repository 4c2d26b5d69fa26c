"""One file of market history, wide or long, as levels by factor and date."""

import datetime as dt
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, refusal
from riskgrid.market.history.listed import Listed, shared
from riskgrid.market.history.long import read_long
from riskgrid.market.history.wide import read_wide
from riskgrid.store.exchange import Exchange, Handle
from riskgrid.store.place import Place
from riskgrid.store.tiles import Tiles
from riskgrid.tables.source import HistoryFile
from riskgrid.tables.table import Table
from riskgrid.tables.terminals import DATE_NAMES, OWN_DATES, STAMP_NAMES
from riskgrid.tables.tidying import as_text
from riskgrid.tables.words import is_missing
from riskgrid_kernels.jit import Floats


@dataclass(frozen=True)
class Series:
    file: str
    names: Listed
    dates: np.ndarray  # rising
    levels: Floats | Tiles  # (factor, date); in a store, it may have later dates too
    rows: np.ndarray | Handle[np.ndarray]  # in the file; see `row_numbers`
    is_calendar: bool
    scaled: Listed = field(default_factory=lambda: Listed.of(()))  # by the setting scale

    @classmethod
    def of(
        cls, file: str, names: list[str], dates: np.ndarray, levels: Floats, *, is_calendar: bool
    ) -> "Series":
        """Of levels that stand in no row of a file."""
        return cls(file, Listed.of(names), dates, levels, np.zeros(len(dates), int), is_calendar)

    def written_to(self, folder: Place) -> "Series":
        """One that is in memory, so that a task need read only the factors that it uses."""
        assert isinstance(self.levels, np.ndarray)
        tiles = Tiles(folder / uuid.uuid4().hex, (len(self.names), len(self.dates)))
        for band in tiles.bands():
            for name, data in tiles.encoded(band, self.levels[band]):
                (tiles.folder / name).write(data)
        return replace(self, levels=tiles)

    @cached_property
    def row_numbers(self) -> np.ndarray:
        """By date, or in a long file by factor and date; there may be later dates too."""
        return self.rows if isinstance(self.rows, np.ndarray) else self.rows.get()

    def up_to(self, as_of: dt.date) -> "Series":
        count = np.searchsorted(self.dates, np.datetime64(as_of), "right")
        return replace(self, dates=self.dates[:count])

    def take(self, places: np.ndarray, days: np.ndarray | None = None) -> Floats:
        """The levels of these factors, on these of its dates or on all."""
        if isinstance(self.levels, np.ndarray):
            return (
                self.levels[places, : len(self.dates)]
                if days is None
                else self.levels[np.ix_(places, days)]
            )
        rising, back = np.unique(places, return_inverse=True)
        found = self.levels.rows(rising, np.arange(len(self.dates)) if days is None else days)
        return found if np.array_equal(rising, places) else found[back]

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "row_numbers"}

    def row_of(self, factor: str, date: np.datetime64) -> int | None:
        place = np.searchsorted(self.dates, date)
        if place == len(self.dates) or self.dates[place] != date:
            return None
        rows = self.row_numbers[..., place]
        return (
            int(
                rows[self.names.index(factor)] if rows.ndim and factor in self.names else rows.max()
            )
            or None
        )


def lightened(every: Sequence[Series], exchange: Exchange) -> list[Series]:
    """To be sent to many tasks. A long file's row numbers are needed only to name a fault."""
    names = shared([listed for own in every for listed in (own.names, own.scaled)])
    large = exchange.put_each(
        {
            place: own.rows
            for place, own in enumerate(every)
            if isinstance(own.rows, np.ndarray) and own.rows.ndim > 1
        }
    ).handles
    return [
        replace(own, names=listed, scaled=scaled, rows=large.get(place, own.rows))
        for place, (own, listed, scaled) in enumerate(
            zip(every, names[::2], names[1::2], strict=True)
        )
    ]


def read_series(table: Table, findings: Findings, until: dt.date = dt.date.max) -> Iterator[Series]:
    """From one file, or a piece of one. In a wide one, rows after `until` may hold anything."""
    (reading,) = table.readings
    table = replace(
        table, file=reading.file, cells=table.cells.with_columns(pl.col(ROW) - reading.offset)
    )
    settings = (
        reading.settings if isinstance(reading.settings, HistoryFile) else HistoryFile(path="")
    )
    table = _with_date(table.with_known_names(("date", "factor", "value")))
    is_long = {"factor", "value"} <= {*table.columns}
    read = read_long if is_long else partial(read_wide, until=until)
    parts = [read(own, settings, findings) for own in _by_column_of_dates(table, findings)]
    every = [name for names, *_ in parts for name in names]
    reading.facts |= {"layout": "long" if is_long else "wide", "factors": len(every)}
    scales = _scales(table, every, settings, findings)
    for names, dates, levels, rows in parts:
        is_weekday = np.is_busday(dates)
        is_open = ~is_weekday & (dates <= np.datetime64(until))
        # A publisher may print every calendar day, and leave the weekends empty.
        if is_open.any() and (settings.skip_weekends or np.isnan(levels[:, is_open]).all()):
            dates, levels, rows = dates[is_weekday], levels[:, is_weekday], rows[..., is_weekday]
        if scaled := [name for name in names if name in scales]:
            # Dividing by 100 rounds once; times 0.01, twice.
            levels = levels / np.array([[1 / scales.get(name, 1.0)] for name in names])
        listed = Listed.of(names)
        yield Series(table.file, listed, dates, levels, rows, settings.calendar, Listed.of(scaled))


def _by_column_of_dates(table: Table, findings: Findings) -> list[Table]:
    """Each with the series to its right. Series differ in their holidays, and so in their rows."""
    names = table.columns
    starts = [place for place, name in enumerate(names[:-1]) if OWN_DATES.fullmatch(name)]
    if not starts:
        return [table]
    message = f"has {len(starts) + 1} date columns; each series takes the dates to its left"
    findings.warnings.append(Problem(table.file, message))
    parts = []
    for first, stop in pairwise([0, *starts, len(names)]):
        cells = table.cells.select(ROW, *(table.cells[name] for name in names[first:stop]))
        cells = cells.rename({names[first]: "date"} if first else {})
        parts.append(replace(table, cells=cells.filter(_has_values(cells, table))))
    return parts


def _has_values(cells: pl.DataFrame, table: Table) -> pl.Series:
    """A shorter series ends in empty cells, or in marks."""
    texts = map(as_text, cells.drop(ROW))
    filled = (own.is_not_null() & ~is_missing(own, table.readings[0]) for own in texts)
    return pl.select(pl.any_horizontal(filled)).to_series()


def _with_date(table: Table) -> Table:
    if "date" in table.columns:
        return table
    found = (name for names in (DATE_NAMES, STAMP_NAMES) for name in table.columns if name in names)
    if name := next(found, None):
        return replace(table, cells=table.cells.rename({name: "date"}))
    raise refusal(table.file, "is missing; name it with the setting columns", column="date")


def _scales(
    table: Table, names: list[str], settings: HistoryFile, findings: Findings
) -> dict[str, float]:
    """Of the factors that the setting names."""
    if settings.scale == 1:
        return {}
    scales = settings.scale if isinstance(settings.scale, dict) else {"": settings.scale}
    by_factor: dict[str, float] = {}
    for prefix, scale in sorted(scales.items(), key=lambda item: len(item[0])):
        chosen = [name for name in names if f"{name}/".startswith(prefix and f"{prefix}/")]
        if not (chosen and scale):
            message = f"the setting scale is zero, or '{prefix}' names none of its factors"
            findings.errors.append(Problem(table.file, message))
        by_factor |= dict.fromkeys(chosen, scale or 1.0)
    for name in (name for name, scale in by_factor.items() if scale != 1):
        cells = as_text(table.cells[name if name in table.cells else "value"])
        if cells.str.contains("%", literal=True).any():
            message = "has percent signs, and so needs no setting scale"
            findings.errors.append(Problem(table.file, message, column=name))
    return by_factor
