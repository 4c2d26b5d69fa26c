"""ORE's fixings, as the job's table of them."""

import datetime as dt
from collections.abc import Collection
from pathlib import Path

import polars as pl

from riskgrid.errors import InputError, Problem, refusal
from riskgrid.ore.conventions import FxIndex
from riskgrid.ore.files import parsed_date, read_bounded

MOST_BYTES, MOST_LINES, MOST_NAMES, MOST_LISTED = 2**28, 5_000_000, 500_000, 20
LINE = r"^(?<day>[^\s,;]+)[\s,;]+(?<name>[^\s,;]+)[\s,;]+(?<value>[^\s,;]+)[\s,;]*$"
SCHEMA = {"index": pl.String, "date": pl.Date, "value": pl.String}


def read_fixings(
    path: Path, as_of: dt.date, rates: Collection[str], fx_indices: Collection[FxIndex]
) -> pl.DataFrame:
    """Return the fixings up to `as_of` of the indices that trades use. Others bear on nothing."""
    if not path.exists():
        return pl.DataFrame(schema=SCHEMA)
    rows = _lines(path)
    series = {name: _series(name, rates, fx_indices) for name in rows["name"].unique()}
    rows = rows.with_columns(
        index=pl.col("name").replace_strict(series, default=None, return_dtype=pl.String),
        number=pl.col("value").cast(pl.Float64, strict=False),
    ).filter(pl.col("index").is_not_null(), pl.col("date") <= as_of)
    number = pl.col("number")
    _refuse(path, rows, ~number.is_finite().fill_null(False), pl.lit("its value is not a number"))
    second = pl.format("gives {} a second value on {}", "name", "date")
    _refuse(path, rows, number != number.first().over("index", "date"), second)
    return rows.unique(["index", "date"], keep="first", maintain_order=True).select(*SCHEMA)


def _lines(path: Path) -> pl.DataFrame:
    """Return the `row`, `date`, `name` and `value` of each line that is not empty or a comment."""
    data = read_bounded(path, MOST_BYTES)
    if data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n") > MOST_LINES:
        raise refusal(path, f"has over {MOST_LINES:,} lines; keep the fixings that trades need")
    text = data.decode("utf-8-sig", "replace").replace("\r\n", "\n").replace("\r", "\n")
    line = pl.col("line")
    rows = (
        pl.DataFrame({"line": text.split("\n")})
        .select(line.str.strip_chars())
        .with_row_index("row", 1)
        .filter(line != "", ~line.str.starts_with("#"))
        .select("row", line.str.extract_groups(LINE).struct.unnest())
    )
    if max(rows["day"].n_unique(), rows["name"].n_unique()) > MOST_NAMES:
        raise refusal(path, f"has over {MOST_NAMES:,} different dates or indices")
    dates = {day: parsed_date(day) for day in rows["day"].drop_nulls().unique()}
    rows = rows.with_columns(
        date=pl.col("day").replace_strict(dates, default=None, return_dtype=pl.Date)
    )
    _refuse(path, rows, pl.col("date").is_null(), pl.lit("is not a date, an index and a value"))
    return rows


def _series(name: str, rates: Collection[str], fx_indices: Collection[FxIndex]) -> str | None:
    if FxIndex.parse(name) in fx_indices:
        return f"FX/{name[-7:-4]}{name[-3:]}"
    return f"IR/{name.upper()}" if name.upper() in rates else None


def _refuse(path: Path, rows: pl.DataFrame, where: pl.Expr, message: pl.Expr) -> None:
    if len(faulty := rows.filter(where)):
        first = faulty.head(MOST_LISTED).select("row", message)
        problems = [Problem(str(path), why, row) for row, why in first.rows()]
        if more := len(faulty) - len(first):
            problems.append(Problem(str(path), f"and {more:,} more such rows"))
        raise InputError(problems)
