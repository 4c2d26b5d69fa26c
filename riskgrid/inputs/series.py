"""One file of market history, wide or long, as levels by factor and date."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, refusal
from riskgrid.inputs.long_history import read_long
from riskgrid.inputs.reading.source import HistoryFile
from riskgrid.inputs.table import WHOLE, Reader, Table, as_text
from riskgrid.inputs.wide_history import read_wide
from riskgrid_kernels.jit import Floats

DATE_NAMES = (
    "observation_date",
    "time_period",
    "as_of",
    "asof",
    "as_of_date",
    "day",
    "日付",
    "基準日",
    "年月日",
)


@dataclass(frozen=True)
class Series:
    file: str
    names: list[str]
    dates: np.ndarray  # rising
    levels: Floats  # (factor, date)
    rows: np.ndarray  # in the file: by date, or in a long one by factor and date
    is_calendar: bool

    def up_to(self, as_of: dt.date) -> "Series":
        count = np.searchsorted(self.dates, np.datetime64(as_of), "right")
        return replace(
            self,
            dates=self.dates[:count],
            levels=self.levels[:, :count],
            rows=self.rows[..., :count],
        )

    def without_levels(self) -> "Series":
        return replace(self, levels=np.empty((0, 0)))

    def row_of(self, factor: str, date: np.datetime64) -> int | None:
        place = np.searchsorted(self.dates, date)
        if place == len(self.dates) or self.dates[place] != date:
            return None
        rows = self.rows[..., place]
        return (
            int(
                rows[self.names.index(factor)] if rows.ndim and factor in self.names else rows.max()
            )
            or None
        )


def read_series(reader: Reader, findings: Findings) -> Iterator[Series]:
    for table in reader.batches(WHOLE):
        (reading,) = table.readings
        table = replace(
            table, file=reading.file, cells=table.cells.with_columns(pl.col(ROW) - reading.offset)
        )
        settings = (
            reading.settings if isinstance(reading.settings, HistoryFile) else HistoryFile(path="")
        )
        table = _with_date(table.named(("date", "factor", "value")))
        read = read_long if {"factor", "value"} <= {*table.columns} else read_wide
        names, dates, levels, rows = read(table, settings, findings)
        reading.facts |= {"layout": "long" if read is read_long else "wide", "factors": len(names)}
        yield Series(
            table.file,
            names,
            dates,
            _scaled(table, names, levels, settings, findings),
            rows,
            settings.calendar,
        )


def _with_date(table: Table) -> Table:
    if "date" in table.columns:
        return table
    if name := next((name for name in table.columns if name in DATE_NAMES), None):
        return replace(table, cells=table.cells.rename({name: "date"}))
    raise refusal(table.file, "is missing; name it with the setting columns", column="date")


def _scaled(
    table: Table, names: list[str], levels: Floats, settings: HistoryFile, findings: Findings
) -> Floats:
    if settings.scale == 1:
        return levels
    scales = settings.scale if isinstance(settings.scale, dict) else {"": settings.scale}
    by_factor = np.ones(len(names))
    for prefix, scale in sorted(scales.items(), key=lambda item: len(item[0])):
        chosen = [f"{name}/".startswith(prefix and f"{prefix}/") for name in names]
        if not (any(chosen) and scale):
            findings.errors.append(
                Problem(
                    table.file,
                    f"the setting scale is zero, or '{prefix}' names none of its factors",
                )
            )
        by_factor[chosen] = scale or 1.0
    for name in (name for name, scale in zip(names, by_factor, strict=True) if scale != 1):
        if (
            as_text(table.cells[name if name in table.cells else "value"])
            .str.contains("%", literal=True)
            .any()
        ):
            findings.errors.append(
                Problem(table.file, "has percent signs, and so needs no setting scale", column=name)
            )
    return levels / (1 / by_factor[:, None])  # dividing by 100 rounds once; times 0.01, twice
