"""One file of market history, wide or long, as levels by factor and date."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, InputError, Problem
from riskgrid.inputs.cells import VALID, parse_columns
from riskgrid.inputs.reading.headers import column_name
from riskgrid.inputs.reading.numbers import has_plain_points
from riskgrid.inputs.reading.source import HistoryFile
from riskgrid.inputs.table import WHOLE, Reader, Table, as_text
from riskgrid.inputs.trades import hints
from riskgrid.market.names import parse_factor
from riskgrid_kernels.jit import Floats

DATE = Column("date", "date")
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
        read = _long if {"factor", "value"} <= {*table.columns} else _wide
        names, dates, levels, rows = read(table, settings, findings)
        reading.facts |= {"layout": read.__name__[1:], "factors": len(names)}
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
    raise InputError(
        [Problem(table.file, "is missing; name it with the setting columns", column="date")]
    )


def _wide(
    table: Table, settings: HistoryFile, findings: Findings
) -> tuple[list[str], np.ndarray, Floats, np.ndarray]:
    names = sorted(
        name
        for name in table.columns
        if name != "date" and _is_factor(table, name, settings, findings)
    )
    days = (
        parse_columns(table, table.cells, [DATE], findings)
        .with_row_index("place")
        .filter(VALID)
        .sort("date", ROW)
    )
    places, dates, rows = (days[name].to_numpy() for name in ("place", "date", ROW))
    is_used = dates <= np.datetime64(table.readings[0].as_of)  # later rows may hold anything
    levels = np.empty((len(names), len(dates)))
    levels[:, is_used.sum() :] = np.nan
    _read_levels(table, names, places[is_used], levels[:, : is_used.sum()], findings)
    is_first = np.append(True, dates[1:] != dates[:-1])[: len(dates)]
    for place in np.flatnonzero(~is_first & is_used):
        is_same = np.array_equal(levels[:, place], levels[:, place - 1], equal_nan=True)
        message = (
            f"{dates[place]} is already in row {rows[place - 1]}"
            + ", with the same levels" * is_same
        )
        (findings.warnings if is_same else findings.errors).append(
            Problem(table.file, message, int(rows[place]), "date")
        )
    return (
        (names, dates, levels, rows)
        if is_first.all()
        else (names, dates[is_first], levels[:, is_first], rows[is_first])
    )


def _read_levels(
    table: Table, names: list[str], places: np.ndarray, levels: Floats, findings: Findings
) -> None:
    in_order = np.array_equal(places, np.arange(len(places)))
    for name, own in zip(names, levels, strict=True):
        cells = table.cells.get_column(name)
        if cells.dtype.is_numeric() or (
            cells.dtype == pl.String and has_plain_points(table.readings[0])
        ):
            numbers = (
                cells if cells.dtype == pl.Float64 else cells.cast(pl.Float64, strict=False)
            )  # thousands of columns: be quick
            own[:] = numbers.to_numpy()[slice(len(places)) if in_order else places]
            if (
                numbers.null_count() == cells.null_count()
                and not np.isinf(own).any()
                and not table.readings[0].settings.missing
            ):
                continue
        rows = table.cells[ROW, name][places]
        own[:] = parse_columns(table, rows, [Column(name, "number", required=False)], findings)[
            name
        ].to_numpy()


def _is_factor(table: Table, column: str, settings: HistoryFile, findings: Findings) -> bool:
    """Notes can be ignored. Numbers under a wrong name may be a pillar that a curve now lacks."""
    try:
        return bool(parse_factor(column))
    except ValueError as error:
        if any("/" in name for name in settings.columns) and column not in map(
            column_name, settings.columns
        ):
            return False  # the job has said which columns it wants
        if "/" in column:
            findings.errors.append(Problem(table.file, str(error), column=column))
        elif parse_columns(table, table.cells, [Column(column, "number")], Findings())[
            column
        ].count():
            message = (
                "is not a risk factor, named KIND/NAME[/TENOR]; map it with the setting columns"
            )
            findings.errors.append(Problem(table.file, message, column=column))
        else:
            findings.warnings.append(
                Problem(table.file, "has no numbers, and is ignored", column=column)
            )
        return False


def _long(
    table: Table, settings: HistoryFile, findings: Findings
) -> tuple[list[str], np.ndarray, Floats, np.ndarray]:
    mapped = {theirs: ours for ours, theirs in settings.columns.items() if "/" in ours}
    given, meaning, wrong = as_text(table.cells["factor"]).drop_nulls().unique(), {}, {}
    for text in given:
        try:
            parse_factor(name := column_name(mapped.get(text, text)))
            meaning[text] = name
        except ValueError as error:
            wrong[text] = f"{text}: {error}"
    findings.errors += (
        Problem(table.file, f"has no {text}, which the setting columns names", column="factor")
        for text in mapped
        if text not in given
    )
    cells = table.cells.filter(
        ~as_text(table.cells["factor"]).is_in(list(wrong) if mapped else []).fill_null(False)
    )
    rows = parse_columns(
        table, cells, [DATE, Column("factor"), Column("value", "number", required=False)], findings
    ).filter(VALID)
    findings.errors += table.flag(
        rows, "factor", pl.col("factor").is_in(list(wrong)), hints(wrong, "factor")
    )
    rows = rows.with_columns(
        pl.col("factor").replace_strict(meaning, default=None, return_dtype=pl.String)
    ).drop_nulls("factor")

    same, value = ["factor", "date"], pl.col("value")
    rows = rows.with_columns(
        first=pl.col(ROW).min().over(same), is_same=value.eq_missing(value.first().over(same))
    )
    message = pl.format("{} on {} is already in row {}", *same, "first")
    repeats = pl.col(ROW) != pl.col("first")
    findings.errors += table.flag(rows, "date", repeats & ~pl.col("is_same"), message)
    findings.warnings += table.flag(rows, "date", repeats & pl.col("is_same"), message)
    names, dates = sorted({*meaning.values()}), np.unique(rows["date"].to_numpy())
    at = (
        rows["factor"].cast(pl.Enum(names)).to_physical().to_numpy(),
        np.searchsorted(dates, rows["date"].to_numpy()),
    )
    levels = np.full((len(names), len(dates)), np.nan)
    places = np.zeros((len(names), len(dates)), np.uint32)
    levels[at], places[at] = rows["value"].to_numpy(), rows[ROW].to_numpy()
    return names, dates, levels, places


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
