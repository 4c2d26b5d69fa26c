"""ORE's historical scenarios, as the market's tables."""

import csv
import datetime as dt
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import polars as pl

from riskgrid.dates.centres import exceptions, why_uncovered
from riskgrid.dates.civil import add_months, add_tenor, day_number, parse_tenor
from riskgrid.errors import Problem, refusal
from riskgrid.market.names import parse_factor
from riskgrid.ore.conventions import CALENDARS
from riskgrid.ore.files import parsed_date, read_bounded
from riskgrid.ore.xml import FLAGS, Element, NotCarried

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 2**30, 100_000, 100_000
NOT_FACTORS = ("Date", "Scenario", "Numeraire")
CURVES = {"DiscountCurve": "IR", "IndexCurve": "IR", "YieldCurve": "IR", "DividendYield": "DIV"}
SPOTS = {"FXSpot": "FX", "EquitySpot": "EQ"}
OF_CREDIT = ("SecuritySpread", "RecoveryRate")  # no factors here, but they bear on trades
BASIS_CURVE = "YieldCurve/__XCCY__-"
FAR = "100Y"


@dataclass
class OreMarket:
    """The scenarios. A key is ORE's name for a curve or a price, such as `IndexCurve/EUR-EONIA`."""

    as_of: dt.date
    cells: pl.DataFrame  # as text, with each one's `row` and `date`
    columns: dict[str, list[str]]  # by key
    levels: dict[str, list[pl.Series]] = field(default_factory=dict)  # by our name
    imported: dict[str, str] = field(default_factory=dict)  # our name, by key
    interpolation: str = ""  # ORE has one for all curves
    faults: dict[str, Problem] = field(default_factory=dict)  # why it is not imported, by our name
    # By our name: the last pillar of a curve that ORE extrapolates in a way that we cannot.
    last_days: dict[str, int] = field(default_factory=dict)

    def history(self) -> pl.DataFrame:
        return pl.DataFrame([self.cells["date"], *chain.from_iterable(self.levels.values())])

    def factors(self) -> pl.DataFrame:
        curves = [name for name in self.levels if name.partition("/")[0] in CURVES.values()]
        rows = [(curve, "discount_factor", self.interpolation) for curve in curves]
        return pl.DataFrame(rows, ["factor", "quote", "interpolation"], orient="row")

    def keep_shares(self, shares: Collection[str]) -> None:
        """Drop all other shares, for each of which the job would need a bucket."""
        for key, ours in list(self.imported.items()):
            kind, _, name = ours.partition("/")
            if kind in ("EQ", "DIV") and name not in shares:
                del self.imported[key], self.levels[ours]

    def passed_over(self) -> list[str]:
        return [key for key in self.columns if key not in self.imported]

    def named_curve(self, name: str) -> str | None:
        """Return our name of the index's curve or the yield curve that ORE calls `name`."""
        keys = (f"{kind}/{name}" for kind in ("IndexCurve", "YieldCurve"))
        return next((self.imported.get(key) for key in keys if key in self.columns), None)

    def discounts(self, curve: str | None, currency: str) -> bool:
        """Say whether a curve is the currency's discount curve in every scenario."""
        named, usual = (self.levels.get(name or "", []) for name in (curve, f"IR/{currency}"))
        return len(named) == len(usual) > 0 and all(
            one.name.rpartition("/")[2] == other.name.rpartition("/")[2]
            and one.cast(pl.Float64).equals(other.cast(pl.Float64))
            for one, other in zip(named, usual, strict=True)
        )

    def series(self, key: str) -> pl.Series | None:
        """Return a single quote's numbers by date, with null for any other cell."""
        if key not in self.columns:
            return None
        return self.cells[self.columns[key][0]].cast(pl.Float64, strict=False)

    def today(self, key: str, needing: Element) -> float | None:
        """Return a single quote on `as_of`, or None if the scenarios do not have it."""
        if (numbers := self.series(key)) is None:
            return None
        level = numbers.filter(self.cells["date"] == self.as_of)[0]
        return needing.refuse(f"{key} is no number on {self.as_of}") if level is None else level


def read_market(path: Path, simulation: Element, as_of: dt.date) -> OreMarket:
    """Read the scenarios. A curve or price with a fault is noted, for the trades that need it."""
    cells, columns = _scenarios(path)
    if as_of not in cells["date"]:
        raise refusal(path, f"has no row for {as_of}", column="Date")
    market = OreMarket(as_of, cells, columns)
    currencies = {
        curve.one("Name").text(""): curve.one("Currency").text("")
        for curve in simulation.all("Market/BenchmarkCurves/BenchmarkCurve")
    }
    # As in ORE, an index's curve comes before a yield curve of the same name.
    for key in sorted(columns, key=lambda key: key.startswith("YieldCurve/")):
        ours = _our_name(key, currencies)
        if not ours or ours in market.levels or ours in market.faults:
            continue
        try:
            market.levels[ours] = _levels(market, key, ours, simulation, path)
            market.imported[key] = ours
        except NotCarried as error:
            market.faults[ours] = error.problem
    return market


def _our_name(key: str, currencies: dict[str, str]) -> str | None:
    kind, _, name = key.partition("/")
    if kind == "YieldCurve":
        if not (currency := currencies.get(name)) or key.startswith(BASIS_CURVE):
            return None
        name = f"{currency}-{name.removeprefix(f'{currency}-')}"
    prefix = (CURVES | SPOTS).get(kind)
    return prefix and f"{prefix}/{name.upper() if prefix == 'IR' else name}"


def _scenarios(path: Path) -> tuple[pl.DataFrame, dict[str, list[str]]]:
    """Return the cells that may be needed, without padding or empty rows; and columns by key."""
    data = read_bounded(path, MOST_BYTES)
    if data.count(b"\n") > MOST_ROWS:
        raise refusal(path, f"has over {MOST_ROWS:,} rows")
    lines = {row: line for row, line in enumerate(data.split(b"\n"), 1) if line.strip(b" ,\t\r")}
    del data
    top = next(iter(lines), 1)
    names = _header(path, lines.pop(top, b""))
    if "Date" not in names or not lines:
        raise refusal(path, "needs this column and some rows, with commas between cells", 1, "Date")
    for row, line in lines.items():
        # Polars would fill a short row with gaps, and so take a file that was cut off.
        if (count := line.count(b",") + 1) != len(names):
            raise refusal(path, f"has {count:,} cells, where the header has {len(names):,}", row)
    columns: dict[str, list[str]] = {}
    for name in names:
        if name and name not in NOT_FACTORS:
            columns.setdefault(re.sub(r"/\d+$", "", name), []).append(name)
    kinds = {"Date", *CURVES, *SPOTS, *OF_CREDIT}
    wanted = {place: name for place, name in enumerate(names) if name.partition("/")[0] in kinds}
    try:
        cells = pl.read_csv(
            b"\n".join(lines.values()), has_header=False, columns=list(wanted), infer_schema=False
        )
    except pl.exceptions.PolarsError as error:
        raise refusal(path, f"cannot be read: {str(error).splitlines()[0][:200]}") from None
    if len(cells) != len(lines):
        raise refusal(path, "cannot be read: a quotation mark is not closed on its line")
    cells.columns = list(wanted.values())
    cells = cells.select(pl.all().str.strip_chars().replace("", None))
    rows: dict[dt.date, int] = {}
    for row, cell in zip(lines, cells["Date"], strict=True):
        if not (date := parsed_date(cell or "")):
            raise refusal(path, "is not a date", row, "Date")
        if rows.setdefault(date, row) != row:
            raise refusal(path, f"{date} is also in row {rows[date]}", row, "Date")
    return cells.with_columns(date=pl.Series(list(rows)), row=pl.Series(list(lines))), columns


def _header(path: Path, line: bytes) -> list[str]:
    if line.count(b",") >= MOST_COLUMNS:
        raise refusal(path, f"has over {MOST_COLUMNS:,} columns", 1)
    try:
        names = [name.strip() for name in next(csv.reader([line.decode("utf-8-sig")]), [])]
    except (UnicodeDecodeError, csv.Error):
        raise refusal(path, "cannot be read: its header is not a line of UTF-8 text", 1) from None
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise refusal(path, "is given more than once", 1, name)
    return names


def _levels(
    market: OreMarket, key: str, ours: str, simulation: Element, path: Path
) -> list[pl.Series]:
    """Return a key's columns under our names. Each level stays as it is written."""
    is_curve = key.partition("/")[0] in CURVES
    tenors = _tenors(key, simulation) if is_curve else []
    factors = [f"{ours}/{tenor}" for tenor in tenors] or [ours]
    points = [f"{key}/{place}" for place in range(len(factors))]
    if sorted(market.columns[key]) != sorted(points):
        why = f"has {len(market.columns[key])} points, where the simulation has {len(points)}"
        raise NotCarried(Problem(str(path), why, column=key))
    try:
        parse_factor(factors[0])
    except ValueError as error:
        raise NotCarried(Problem(str(path), str(error), column=key)) from None
    levels = []
    for point, factor in zip(points, factors, strict=True):
        cells = market.cells[point]
        numbers = cells.cast(pl.Float64, strict=False)
        is_bad = cells.is_not_null() & ~(numbers.is_finite() & (numbers > 0)).fill_null(False)
        if is_bad.any():
            row = market.cells["row"].filter(is_bad)[0]
            raise NotCarried(Problem(str(path), "is not a positive number", row, point))
        if cells.filter(market.cells["date"] == market.as_of)[0] is None:
            raise NotCarried(Problem(str(path), f"has no level on {market.as_of}", column=point))
        levels.append(cells.alias(factor))
    return _extrapolated(market, ours, levels, tenors[-1], simulation) if is_curve else levels


def _configuration(simulation: Element, curve: str) -> Element | None:
    every = simulation.all("Market/YieldCurves/Configuration")
    return next(
        (element for element in reversed(every) if element.attribute("curve") == curve), None
    )


def _usual_configuration(simulation: Element) -> Element:
    return _configuration(simulation, "") or simulation.one("Configuration")


def _tenors(key: str, simulation: Element) -> list[str]:
    kind, _, name = key.partition("/")
    if kind == "DividendYield":
        element = simulation.one("Market/Equities/DividendTenors")
    elif (special := _configuration(simulation, name)) and special.one("Tenors").exists:
        element = special.one("Tenors")
    else:
        element = _usual_configuration(simulation).one("Tenors")
    tenors = []
    for tenor in element.text().upper().replace(" ", "").split(","):
        if both := re.fullmatch(r"(\d{1,3})Y(\d{1,3})M", tenor.strip()):
            tenor = f"{12 * int(both[1]) + int(both[2])}M"
        try:
            parse_tenor(tenor.strip())
        except ValueError as error:
            element.refuse(str(error))
        tenors.append(tenor.strip())
    days = [add_tenor(0, tenor) for tenor in tenors]
    if days != sorted(set(days) - {0}):
        element.refuse("are not in rising order, from a day or more")
    return tenors


def _extrapolated(
    market: OreMarket, curve: str, levels: list[pl.Series], last: str, simulation: Element
) -> list[pl.Series]:
    """Make a curve go on beyond its last pillar as ORE's does, or note where it must end."""
    usual = _usual_configuration(simulation)
    market.interpolation = usual.one("Interpolation").choice(
        {"loglinear": "log_linear", "linearzero": "linear"}, "LogLinear"
    )
    # ORE takes any boolean here, even a false one, for FlatFwd.
    kinds = {"flatzero": True, "flatfwd": False} | dict.fromkeys(FLAGS, False)
    is_flat_zero = usual.one("Extrapolation").choice(kinds, "FlatFwd")
    if not is_flat_zero and market.interpolation == "linear":
        market.last_days[curve] = add_tenor(day_number(market.as_of), last)
    elif is_flat_zero and market.interpolation == "log_linear":
        # A far pillar with the last one's zero rate keeps that rate flat.
        days = market.cells["date"].to_physical().to_numpy()
        far, near = (
            add_months(days, months) + extra - days
            for months, extra in map(parse_tenor, (FAR, last))
        )
        if (far > near).all():
            return [
                *levels,
                (levels[-1].cast(pl.Float64) ** pl.Series(far / near)).alias(f"{curve}/{FAR}"),
            ]
    return levels


def with_every_day(history: pl.DataFrame, calendar: str) -> pl.DataFrame:
    """Add an empty row for each business day that is missing, so that ten rows are ten days."""
    names = (CALENDARS.get(part.strip().lower(), part) for part in re.split("[,+]", calendar))
    name, date = "+".join(filter(None, names)), pl.col("date")
    days = history.select(pl.date_range(date.min(), date.max()))
    if name:
        try:
            unusual = pl.Series(exceptions(name, {}), dtype=pl.Int32)
        except ValueError as error:
            raise refusal("--calendar", str(error)) from None
        if why := why_uncovered(name, {}, days["date"].dt.year().unique()):
            raise refusal("--calendar", why.partition(";")[0])
        days = days.filter((date.dt.weekday() <= 5) != date.to_physical().is_in(unusual.implode()))
    missing = days.join(history, on="date", how="anti")
    return pl.concat([history, missing], how="diagonal").sort("date")
