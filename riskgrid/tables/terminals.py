"""The header of a history as market-data terminals export it: over several rows, and perhaps with
a column of dates for each series."""

import re
from collections import Counter
from collections.abc import Sequence

from riskgrid.tables.dates import is_date
from riskgrid.tables.headers import column_name, find_header, squashed
from riskgrid.tables.source import HistoryFile, Reading
from riskgrid.wording import listed

Rows = Sequence[Sequence[str]]
DATE_NAMES = (
    *("observation_date", "time_period", "as_of", "asof", "as_of_date", "day"),
    *("日付", "基準日", "年月日"),
)
STAMP_NAMES = ("dates", "timestamp", "datetime", "date_time")  # if there is none of those
OF_A_SERIES = re.compile(r"(?!.*(updat|load|creat)).*(dat|time|day|日)")
UNNAMED = re.compile(r"(unnamed:_\d+)?")  # pandas' word for a column without a name
# Further columns of dates, as they are named here and by pandas.
OWN_DATES = re.compile(rf"(date|{'|'.join(DATE_NAMES + STAMP_NAMES)})\.\d+")
NOTE = re.compile(
    r"(?i).{0,30}(updat|aktualisier|stand vom|mise à jour|decimal|dezimal|multiplier|dimension"
    r"|published|publication|release|first|last|start|end\b|base|source|更新).{0,30}"
)
NUMBER = re.compile(r"[-+(]?[\d.,' ]*\d[\d.,]*([eE][-+]?\d+)?[%)]?")


def read_header(rows: Rows, reading: Reading) -> tuple[list[str], int]:
    """The columns' names, and the place of the header's last row."""
    place = find_header(rows, reading)
    header = [*rows[place]]
    is_long = "factor" in (*map(squashed, header), *reading.settings.columns)
    if is_long or not isinstance(reading.settings, HistoryFile):
        return header, place
    while place and not reading.settings.header_row and _is_no_header(rows[place]):
        place -= 1  # a header with many empty cells looks like a title
    header, first = [*rows[place]], _first_of_data(rows, place)
    if first is None:
        return header, place
    width = max(map(len, rows[: first + 1]))
    grid = [[*(cell.strip() for cell in row), *[""] * (width - len(row))] for row in rows]
    named = place
    if first > 1 and not reading.settings.header_row:
        best = max(range(first), key=lambda at: _worth(rows[at], reading))
        knows_more = _worth(rows[best], reading)[0] > _worth(header, reading)[0]
        named = best if knows_more or (best < place and _has_repeats(header)) else place
    dated = _columns_of_dates(grid, named, first, reading)
    names = _names(grid[named:first], dated, reading)
    if first - named > 1 and any(map(any, grid[named + 1 : first])):
        reading.facts["header_rows"] = f"{named + 1} to {first}"
    return names, first - 1


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.strip()[:100]))


def _is_no_header(row: Sequence[str]) -> bool:
    return not any(row) or (any(map(is_date, row)) and any(map(_is_number, row)))


def _first_of_data(rows: Rows, header: int) -> int | None:
    """The first row below the header with a date or a number. No level is ever passed over."""
    for place, row in enumerate(rows[header + 1 :], header + 1):
        if any(_is_number(cell) or is_date(cell) for cell in row) and not _is_a_note(row):
            return place
    return None


def _is_a_note(row: Sequence[str]) -> bool:
    """Tell whether a row such as "last update" or "decimals" has words where its date would be."""
    return bool(row) and bool(NOTE.fullmatch(row[0].strip())) and not is_date(row[0])


def _worth(row: Sequence[str], reading: Reading) -> tuple[int, int]:
    """As the row that tells the series apart: how many of them it names, and its distinct cells."""
    mapped = {squashed(name) for ours, name in reading.settings.columns.items() if "/" in ours}
    cells = {cell.strip() for cell in row if not is_date(cell)} - {""}
    is_factor = re.compile(r"[A-Z]{2,5}/").match
    return sum(squashed(c) in mapped or bool(is_factor(column_name(c))) for c in cells), len(cells)


def _has_repeats(header: Sequence[str]) -> bool:
    """As a row of fields has, under a row of tickers."""
    filled = [cell for cell in header if cell.strip()]
    return len({*filled}) < len(filled)


def _columns_of_dates(grid: Rows, named: int, first: int, reading: Reading) -> list[int]:
    """Each has its series to its right. A date that stands among notes is a note too."""
    own = squashed(reading.settings.columns.get("date", "date"))

    def is_dated(place: int) -> bool:
        names = [column_name(row[place]) for row in grid[named:first]]
        stems = [re.sub(r"[._]?\d+$", "", name) for name in names]
        is_named = any(squashed(stem) == own or stem in DATE_NAMES + STAMP_NAMES for stem in stems)
        cell = next((row[place] for row in grid[first:] if row[place]), "")
        is_serial = bool(re.fullmatch(r"\d{5}|(19|20)\d{6}", cell))
        is_bare = place == 0 and all(map(UNNAMED.fullmatch, names))
        return is_date(cell) or (is_serial and (is_named or is_bare))

    def is_of_a_series(place: int) -> bool:
        names = [column_name(row[place]) for row in grid[named:first]]
        is_alike = re.sub(r"\.\d+$", "", grid[named][place]) == grid[named][every[0]]
        is_ticker = not any(grid[named][place + 1 : place + 2])
        is_bare = all(map(UNNAMED.fullmatch, names))
        return is_alike or is_ticker or is_bare or any(map(OF_A_SERIES.match, names))

    every = [place for place in range(len(grid[0])) if is_dated(place)]
    found = [*every[:1], *filter(is_of_a_series, every[1:])]
    if others := [grid[named][place] for place in every if place not in found]:
        message = f"has a further date column, which is taken as a note: {listed(others)}"
        if reading.settings.columns:  # else every column that is left out is told
            reading.warn("dates", message)
    ends = [*found[1:], len(grid[0])]
    with_series = [
        place
        for place, end in zip(found, ends, strict=False)
        if any(_is_number(cell) for row in grid[first:] for cell in row[place + 1 : end])
    ]
    return with_series if len(with_series) > 1 and with_series[0] == found[0] else found[:1]


def _names(header: Rows, dated: list[int], reading: Reading) -> list[str]:
    """From the header's first row; the rows below tell apart the fields of one ticker."""
    names, below = [*header[0]], header[1:]
    has_date = any(column_name(name) in ("date", *DATE_NAMES, *STAMP_NAMES) for name in names)
    has_date |= "date" in reading.settings.columns and len(header) == 1
    for count, place in enumerate(dated):
        if place + 1 < len(names) and not names[place + 1] and any(r[place + 1] for r in below):
            names[place + 1] = names[place]  # a ticker over both its dates and its levels
        if count:
            names[place] = f"date.{count}"
        elif len(dated) > 1 or not has_date:
            names[place] = reading.settings.columns.get("date", "date")
    repeated = {name for name, count in Counter(names).items() if name and count > 1 and below}
    return [
        f"{name} {below[-1][place]}".strip() if name in repeated else name
        for place, name in enumerate(names)
    ]
