"""Takes each row of the reference data to the factors that it means, under any spelling or quote.

A mark is a column that says how the model treats a factor, such as `modellable`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem
from riskgrid.market.history.history import History
from riskgrid.market.quotes import strangles
from riskgrid.market.reference import quoting
from riskgrid.market.reference.factors import MARKS, Reference, Row
from riskgrid.market.reference.spellings import (
    Curves,
    Place,
    mirror_of,
    mirrored,
    place_of,
    place_of_factor,
    split_name,
)

RowsByPlace = dict[Place, Row]
ONLY_IF_ALL = ("modellable", "reduced", "idiosyncratic")  # a sum of quotes is so if they all are
AT_THE_MONEY = 1.0


def with_every_spelling(
    reference: Reference, history: History, today: int, findings: Findings
) -> Reference:
    """Return the reference data with each row also under the history's name for what it means."""
    matcher = _Matcher(reference, history, today, findings)
    for name, row in reference.rows.items():
        matcher.add(name, row)
    by_curve = replace(reference, rows=matcher.rows)
    points = dict(matcher.points(by_curve))
    return replace(by_curve, points=points, respelt=frozenset(matcher.reached))


class _Matcher:
    def __init__(
        self, reference: Reference, history: History, today: int, findings: Findings
    ) -> None:
        self._file, self._history, self._today = reference.file, history, today
        self._curves, self._findings = Curves(history.curves), findings
        self._wings = strangles.wings_in(history)
        self._at_places: dict[str, dict[Place, list[Row]]] = defaultdict(lambda: defaultdict(list))
        self._given = reference.rows
        self.rows = {name: self._with_proxy(row) for name, row in reference.rows.items()}
        self.reached: set[str] = set()  # the names of rows that apply under another name

    def add(self, name: str, row: Row) -> None:
        """File a row under its curve, and its marks under that curve's mirror too."""
        written, parts = split_name(name)
        curve, mirror = self._curves.spelt(written), self._curves.spelt(mirror_of(written))
        row = self._with_proxy(row)
        if not parts:
            if curve and curve != name:
                self._add_to_curve(curve, row)
                self.reached.add(name)
            if mirror:
                self._add_to_curve(mirror, self._for_mirror(row))
                if not any(row[column.name] is not None for column in quoting.COLUMNS):
                    self.reached.add(name)
        elif place := place_of(written.partition("/")[0], parts, self._today):
            if curve:
                self._at_places[curve][place].append(_marks_of(row))
            if mirror:
                self._at_places[mirror][mirrored(place)].append(self._for_mirror(row))

    def points(self, reference: Reference) -> Iterator[tuple[str, list[Row]]]:
        """Yield the marks of each factor that has any from a row that is no prefix of its name."""
        for curve, spellings in self._at_places.items():
            at_places = {place: self._joined(rows) for place, rows in spellings.items()}
            for factor in map(strangles.as_option, self._history.curves.get(curve, ())):
                place = place_of_factor(factor, self._today)
                covering = [place[:size] for size in (3, 2, 1) if place[:size] in at_places]
                rows = [_named(at_places[at], factor, len(at)) for at in covering]
                quotes = [at for at in self._quotes_of(factor, place) if at in at_places]
                names = {row["factor"] for at in (*covering, *quotes) for row in spellings[at]}
                if quotes:
                    broader = reference.values(curve) | _cells(at_places.get(place[:1], {}))
                    rows = [*self._of_wing(factor, place, at_places, broader), *rows]
                if quotes or not all(f"{factor}/".startswith(f"{name}/") for name in names):
                    self.reached |= {name for name in names if self._has_only_marks(name)}
                    yield factor, rows
        yield from self._correlations()

    def _correlations(self) -> Iterator[tuple[str, list[Row]]]:
        """A row for all of one share's correlations reaches those that name it second. Where both
        shares have one, the more prudent mark holds."""
        for factor in (curve for curve in self._history.curves if curve.startswith("CORR/")):
            first, second = (self.rows.get(f"CORR/{share}") for share in factor.split("/")[1:])
            if second:
                self.reached.add(second["factor"])
                exact = [self.rows[factor]] if factor in self.rows else []
                rows = [*exact, *_strictest([row for row in (first, second) if row])]
                yield factor, [_marks_of(row) | {"factor": factor, "proxy": None} for row in rows]

    def _quotes_of(self, factor: str, place: Place) -> list[Place]:
        """Return the places of the quotes that add up to a call's or a put's volatility."""
        day, point, _ = place
        if not isinstance(point, str):
            return []
        level = [(day, AT_THE_MONEY)] if factor in self._wings else []
        return [*((day, point[:-1] + quote) for quote in strangles.BECOMES), *level]

    def _of_wing(
        self, factor: str, place: Place, at_places: RowsByPlace, broader: Mapping[str, Any]
    ) -> Iterator[Row]:
        """Yield a row for each mark that a call or a put takes from its quotes."""
        quotes = [at_places.get(at, {}) for at in self._quotes_of(factor, place)]
        of_smile, direct = quotes[:2], at_places.get(place[:2], {})
        for column in MARKS:
            deciding = [direct, *of_smile] if _has(direct, column) else quotes
            rows = [row for row in deciding if _has(row, column)]
            is_whole = _has(direct, column) or len(rows) == len(quotes)
            if column in ONLY_IF_ALL:
                rows = [row for row in rows if row[column] == "no"] or (rows if is_whole else [])
            elif column == "liquidity_horizon":
                floor = 0 if is_whole else broader.get(column, 0)
                rows = [row for row in _longest_first(rows) if row[column] > floor]
            else:
                marked = (row for row in (direct, *of_smile) if _has(row, column))
                rows = [row | {"proxy": _same_wing(row["proxy"], factor)} for row in marked]
                self._note_conflicts(rows, column, f"both bear on {factor}")
            for row in rows[:1]:
                yield dict.fromkeys(row) | {"factor": factor, ROW: row[ROW], column: row[column]}

    def _add_to_curve(self, curve: str, row: Row) -> None:
        earlier = [self.rows[curve]] if curve in self.rows else []
        self.rows[curve] = self._joined([*earlier, row]) | {"factor": curve}

    def _joined(self, rows: Sequence[Row]) -> Row:
        """Return one row for several that name the same thing."""
        if len(rows) == 1:
            return rows[0]
        joined = dict(rows[0])
        for column in [column for column in joined if column not in ("factor", ROW)]:
            given = [row for row in rows if _has(row, column)]
            self._note_conflicts(given, column, "are the same")
            joined[column] = given[0][column] if given else None
        return joined

    def _note_conflicts(self, rows: Sequence[Row], column: str, relation: str) -> None:
        for row in (row for row in rows[1:] if row[column] != rows[0][column]):
            first, later = sorted((rows[0], row), key=lambda each: each[ROW])
            names = " and ".join(sorted((first["factor"], later["factor"])))
            message = f"{names} {relation}, and row {first[ROW]} says otherwise; give one value"
            self._findings.unsettled.append(Problem(self._file, message, later[ROW], column))

    def _has_only_marks(self, name: str) -> bool:
        return _cells(self._given[name]).keys() <= {*MARKS, "factor", ROW}

    def _with_proxy(self, row: Row) -> Row:
        """Return the row with its proxy as the history spells it."""
        if not row["proxy"] or row["proxy"] in self._history.names:
            return row
        written, parts = split_name(row["proxy"])
        curve = self._curves.spelt(written) or written
        if place := parts and place_of(curve.partition("/")[0], parts, self._today):
            for factor in self._history.curves.get(curve, ()):
                if place_of_factor(factor, self._today)[: len(place)] == place:
                    return row | {"proxy": _prefix(factor, len(place))}
        return row | {"proxy": "/".join([curve, *parts])}

    def _for_mirror(self, row: Row) -> Row:
        """Return a row's marks for the inverted pair, which needs the inverted proxy."""
        marks = _marks_of(row)
        curve, parts = split_name(row["proxy"] or "")
        if (mirror := mirror_of(curve)) and curve.startswith("FX/"):
            return marks | {"proxy": mirror}
        if mirror and mirror in self._history.curves and not parts:
            return marks | {"proxy": mirror}
        return marks


def _has(row: Row, column: str) -> bool:
    return row.get(column) is not None


def _cells(row: Row) -> Row:
    return {column: cell for column, cell in row.items() if cell is not None}


def _marks_of(row: Row) -> Row:
    return dict.fromkeys(row) | {column: row[column] for column in ("factor", ROW, *MARKS)}


def _prefix(factor: str, parts: int) -> str:
    """Return the factor's curve, with so many of the parts that follow it."""
    return "/".join(factor.split("/")[: 2 + parts])


def _named(row: Row, factor: str, parts: int) -> Row:
    return row | {"factor": _prefix(factor, parts)}


def _longest_first(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: -(row["liquidity_horizon"] or 0))


def _strictest(rows: Sequence[Row]) -> list[Row]:
    """Return the rows, after one with the most prudent of their marks."""
    strictest = _longest_first(rows)[0] | {
        column: "no" for column in ONLY_IF_ALL if any(row[column] == "no" for row in rows)
    }
    return [strictest, *rows]


def _same_wing(proxy: str | None, factor: str) -> str | None:
    """Return the call or the put that stands behind a proxy's risk reversal or butterfly."""
    return proxy[:-2] + factor[-1] if proxy and proxy[-2:] in strangles.BECOMES else proxy
