"""ORE's historical scenarios and fixings, as the market's tables."""

import datetime as dt
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from riskgrid.dates.centres import exceptions
from riskgrid.errors import InputError, Problem, refusal
from riskgrid.ore.conventions import CALENDARS
from riskgrid.ore.xml import Element, parsed_date

NOT_FACTORS = ("Date", "Scenario", "Numeraire")
CURVES = ("DiscountCurve", "IndexCurve")
SPOTS = {"FXSpot": "FX", "EquitySpot": "EQ"}
FAR = "100Y"


class OreMarket(NamedTuple):
    history: pl.DataFrame
    factors: pl.DataFrame
    passed_over: list[str]  # curves and surfaces that have no equivalent


def read_market(path: Path, simulation: Element) -> OreMarket:
    """Each level stays as it is written, for the job to check."""
    given, dates = _scenarios(path)
    history, factors, passed_over = pl.DataFrame({"date": dates}), [], []
    keys = (re.sub(r"/\d+$", "", name) for name in given.columns if name not in NOT_FACTORS)
    for key in dict.fromkeys(keys):
        kind, _, name = key.partition("/")
        points = [own for own in given.columns if re.fullmatch(rf"{re.escape(key)}/\d+", own)]
        if kind in SPOTS and len(points) == 1:
            history = history.with_columns(given[points[0]].alias(f"{SPOTS[kind]}/{name}"))
        elif kind in CURVES:
            columns, interpolation = _curve(given, key, points, history["date"], simulation, path)
            history = history.with_columns(columns)
            factors.append((f"IR/{name.upper()}", "discount_factor", interpolation))
        else:
            passed_over.append(key)
    return OreMarket(
        history,
        pl.DataFrame(factors, ["factor", "quote", "interpolation"], orient="row"),
        passed_over,
    )


def _scenarios(path: Path) -> tuple[pl.DataFrame, list[dt.date | None]]:
    """As text, without padding or empty rows; and their dates."""
    try:
        given = pl.read_csv(path.read_bytes(), infer_schema=False).rename(str.strip)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise refusal(path, f"cannot be read: {str(error).splitlines()[0]}") from None
    given = given.select(pl.all().str.strip_chars().replace("", None))
    rows = given.select(pl.any_horizontal(pl.all().is_not_null())).to_series().arg_true()
    if "Date" not in given or rows.is_empty():
        raise refusal(path, "needs this column and some rows, with commas between cells", 1, "Date")
    dates = [parsed_date(cell or "") for cell in given["Date"][rows]]
    if None in dates:
        raise refusal(path, "is not a date", 2 + rows[dates.index(None)], "Date")
    return given[rows], dates


def _curve(
    given: pl.DataFrame,
    key: str,
    points: list[str],
    dates: pl.Series,
    simulation: Element,
    path: Path,
) -> tuple[list[pl.Series], str]:
    name, every = key.partition("/")[2], simulation.all("Market/YieldCurves/Configuration")
    usual = next(
        (own for own in every if not own.attributes.get("curve")), Element("Configuration", 1)
    )
    own = next((own for own in every if own.attributes.get("curve") == name), usual)
    tenors = [tenor.strip().upper() for tenor in own.one("Tenors").text().split(",")]
    if sorted(points) != sorted(wanted := [f"{key}/{place}" for place in range(len(tenors))]):
        raise refusal(
            path,
            f"has {len(points)} points, where the simulation has {len(tenors)} tenors",
            column=key,
        )
    curve = f"IR/{name.upper()}"
    columns = [
        given[point].alias(f"{curve}/{tenor}") for point, tenor in zip(wanted, tenors, strict=True)
    ]
    interpolation = usual.one("Interpolation").choice(
        {"loglinear": "log_linear", "linearzero": "linear"}, "LogLinear"
    )
    is_flat = usual.one("Extrapolation").choice({"flatzero": True, "flatfwd": False}, "FlatFwd")
    if is_flat and interpolation == "log_linear" and tenors[-1] != FAR:
        # A far pillar with the last one's zero rate keeps that rate flat.
        far, last = (
            (dates.dt.offset_by(_interval(own)) - dates).dt.total_days()
            for own in (FAR, tenors[-1])
        )
        columns.append(
            (columns[-1].cast(pl.Float64, strict=False) ** (far / last)).alias(f"{curve}/{FAR}")
        )
    elif not is_flat and interpolation == "linear":
        usual.one("Extrapolation").refuse("FlatFwd has no equivalent beside LinearZero")
    return columns, interpolation


def _interval(tenor: str) -> str:
    return tenor.lower().replace("m", "mo")


def with_every_day(history: pl.DataFrame, calendar: str) -> pl.DataFrame:
    """With an empty row for each business day that it lacks, so that ten rows are ten such days."""
    try:
        unusual = pl.Series(
            exceptions(CALENDARS.get(calendar.lower(), calendar), {}), dtype=pl.Int32
        )
    except ValueError as error:
        raise refusal("--calendar", str(error)) from None
    date = pl.col("date")
    days = history.select(pl.date_range(date.min(), date.max()))
    days = days.filter((date.dt.weekday() <= 5) != date.to_physical().is_in(unusual.implode()))
    return pl.concat([history, days.join(history, on="date", how="anti")], how="diagonal").sort(
        "date"
    )


def read_fixings(path: Path, as_of: dt.date) -> pl.DataFrame:
    """Of rates, exchange rates and shares."""
    try:
        lines = path.read_text(errors="replace").splitlines() if path.exists() else []
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    found: dict[tuple[str, dt.date], str] = {}
    if problems := list(_note_fixings(path, lines, found)):
        raise InputError(problems)
    rows = [(*key, value) for key, value in found.items() if key[1] <= as_of]
    return pl.DataFrame(
        rows, {"index": pl.String, "date": pl.Date, "value": pl.String}, orient="row"
    )


def _note_fixings(
    path: Path, lines: list[str], found: dict[tuple[str, dt.date], str]
) -> Iterator[Problem]:
    for row, line in enumerate(lines, 1):
        if not line.strip() or line.startswith("#"):
            continue
        cells = re.split(r"[\s,;]+", line.strip())
        if len(cells) != 3 or not (day := parsed_date(cells[0])):
            yield Problem(str(path), "is not a date, an index and a value", row)
        elif (index := _index(cells[1])) and found.setdefault((index, day), cells[2]) != cells[2]:
            yield Problem(str(path), f"gives {index} a second value on {day}", row)


def _index(name: str) -> str | None:
    if pair := re.fullmatch(r"FX-.+-([A-Z]{3})-([A-Z]{3})", name):
        return f"FX/{pair[1]}{pair[2]}"
    if name.startswith("EQ-"):
        return f"EQ/{name[3:]}"
    return f"IR/{name.upper()}" if re.match(r"[A-Z]{3}-", name) else None
