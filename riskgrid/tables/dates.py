"""Dates as people write them. A column has few distinct ones, so plain Python serves."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from itertools import pairwise
from zoneinfo import ZoneInfo

import polars as pl

from riskgrid.tables.source import Ambiguous, Order, Reading

LONGEST_DATE = 80  # characters
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")
MONTHS = "january february march april may june july august september october november december"
MONTH_OF = {
    name[:size]: place for place, name in enumerate(MONTHS.split(), 1) for size in (3, 9)
} | {"sept": 9}
ERAS = {"M明治": 1868, "T大正": 1912, "S昭和": 1926, "H平成": 1989, "R令和": 2019}
ERA_OF = {name: first for names, first in ERAS.items() for name in (names[0], names[1], names[1:])}
SERIAL_ZERO, SERIALS = dt.date(1899, 12, 30), range(10_000, 100_000)  # 1927 to 2173
DAYS_TO_1904 = 1462  # by which a workbook of the other date system counts less
UTC, FIRST_MIDNIGHT, MOST_MIDNIGHTS = ("UTC", "Etc/UTC", "+00:00"), dt.time(10), 8
# No export of today's positions has one that ended so long ago.
LONG_AGO = dt.timedelta(20 * 365)
IS_LONG_AGO = "is over 20 years ago, like a placeholder or a count of days from 1970"

# A date counts as it is written, unless the job names a zone. The year may follow the time.
CLOCK = r"(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)?"
ZONE = r"(?: ?[(\[]?[A-Z][A-Z_/ -]*[)\]]?)?"
TIME = re.compile(rf"{CLOCK}{ZONE}(?: ?[-+]\d\d?(?::?\d\d)?)?{ZONE}(?=$| \d{{4}}$)", re.I)
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? | ?\([月火水木金土日]\)$", re.I)
ERA = "|".join(sorted(ERA_OF, key=len, reverse=True))
JAPANESE = re.compile(rf"({ERA})?\.? ?(\d+|元)[-./年] ?(\d\d?)[-./月] ?(\d\d?)日?")
SERIAL = re.compile(r"\d{5}(\.\d+)?")
NUMERIC = re.compile(r"(\d\d?)([-./]) ?(\d\d?)\2 ?(\d\d|\d{4})\.?")
DAY_FIRST = re.compile(
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-./ ]*(?P<month>[a-z]+)[-./, ]*(?P<year>\d{4}|\d\d)"
)
MONTH_FIRST = re.compile(
    r"(?P<month>[a-z]+)[-./ ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-./, ]+(?P<year>\d{4}|\d\d)"
)
YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-./ ]*(?P<month>[a-z]+)[-./ ]*(?P<day>\d\d?)")


def as_dates(text: pl.Series, whole: pl.Series, reading: Reading) -> pl.Series:
    """Null where a cell is no date. `whole` is the column that `text` is part of."""
    dates = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
    if dates.null_count() == text.null_count() and (text.str.len_bytes() == 10).all():
        return dates
    distinct = text.drop_nulls().unique()
    dates = distinct.str.extract(r"^(\d{4}-\d\d-\d\d)$").str.to_date("%Y-%m-%d", strict=False)
    if dates.has_nulls():
        cleaned = [_cleaned(_in_zone(cell, reading.settings.time_zone)) for cell in distinct]
        if reading.facts.get("date_system") == 1904:
            cleaned = [_counted_from_1900(cell) for cell in cleaned]
        order = _order(whole, reading) if any(map(NUMERIC.fullmatch, cleaned)) else "ymd"
        dates = pl.Series(
            [_date(cell, order, reading.as_of.year) for cell in cleaned], dtype=pl.Date
        )
    return text.replace_strict(distinct, dates, default=None, return_dtype=pl.Date).cast(pl.Date)


def days_of(moments: pl.Series, reading: Reading) -> pl.Series:
    """Return the dates of typed dates or instants. Midnight in Tokyo is the day before in UTC."""
    if not (zone := getattr(moments.dtype, "time_zone", None)):
        return moments.dt.date()
    if wanted := reading.settings.time_zone:
        return moments.dt.convert_time_zone(wanted).dt.date()
    times = moments.dt.time().drop_nulls().unique()
    if zone in UTC and len(times) <= MOST_MIDNIGHTS and any(map(_is_midnight_further_east, times)):
        message = (
            f"has instants at {max(times)} UTC, which is the next day's midnight further east;"
            ' give the setting time_zone, such as "Asia/Tokyo" or "UTC"'
        )
        reading.leave_unsettled("time zone", message, column=moments.name)
    return moments.dt.date()


def _is_midnight_further_east(time: dt.time) -> bool:
    return time >= FIRST_MIDNIGHT and not (time.minute % 15 or time.second or time.microsecond)


def is_date(cell: str) -> bool:
    """In some order. A bare number may be a date too, and does not count."""
    if len(cell) > LONGEST_DATE or re.fullmatch(r"[\d\s]*[.,]?\d*", cell):
        return False
    return any(_date(_cleaned(cell.strip()), order, 2000) for order in ORDERS)


def _in_zone(cell: str, zone: str | None) -> str:
    """Return an ISO instant's date in this zone, if one is given. Any other cell stays."""
    with suppress(ValueError, OverflowError):
        if zone and (moment := dt.datetime.fromisoformat(cell)).tzinfo:
            return moment.astimezone(ZoneInfo(zone)).date().isoformat()
    return cell


def _cleaned(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell)
    return TIME.sub("", WEEKDAY.sub("", text)) if len(text) <= LONGEST_DATE else text


def _counted_from_1900(cell: str) -> str:
    return str(int(float(cell)) + DAYS_TO_1904) if SERIAL.fullmatch(cell) else cell


def _date(cell: str, order: Order, this_year: int) -> dt.date | None:
    with suppress(ValueError, KeyError):
        if match := NUMERIC.fullmatch(cell):
            parts = dict(zip(order, match.group(1, 3, 4), strict=True))
            return dt.date(_year(parts["y"], this_year), int(parts["m"]), int(parts["d"]))
        if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", cell):
            return dt.date(*map(int, match.groups()))
        if SERIAL.fullmatch(cell) and int(float(cell)) in SERIALS:
            return SERIAL_ZERO + dt.timedelta(int(float(cell)))
        if (match := JAPANESE.fullmatch(cell)) and (
            len(match[2]) <= 2 if match[1] else len(match[2]) == 4
        ):
            year = int(match[2].replace("元", "1")) + (ERA_OF[match[1]] - 1 if match[1] else 0)
            return dt.date(year, int(match[3]), int(match[4]))
        for form in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST):
            if match := form.fullmatch(cell.lower()):
                return dt.date(
                    _year(match["year"], this_year), MONTH_OF[match["month"]], int(match["day"])
                )
    return None


def _year(digits: str, this_year: int) -> int:
    """Two digits mean the year within 49 before `as_of` and 50 after."""
    if len(digits) == 1:
        raise ValueError("a year has two digits or four")
    return (
        int(digits) if len(digits) == 4 else this_year + 50 - (this_year + 50 - int(digits)) % 100
    )


def _order(whole: pl.Series, reading: Reading) -> Order:
    if known := reading.settings.date_order or reading.orders.get(whole.name):
        return reading.orders.setdefault(whole.name, known)
    given = whole.drop_nulls().unique(maintain_order=True).to_list()
    cells = [(cell, _cleaned(cell)) for cell in given if NUMERIC.fullmatch(_cleaned(cell))]
    dates = {order: [_date(own, order, reading.as_of.year) for _, own in cells] for order in ORDERS}
    # A cell that no order can read is simply wrong, and says nothing of the rest.
    usable = [any(found) for found in zip(*dates.values(), strict=True)]
    dates = {
        order: [d for d, is_usable in zip(own, usable, strict=True) if is_usable]
        for order, own in dates.items()
    }
    possible = [order for order, own in dates.items() if all(own)]
    if len({tuple(dates[order]) for order in possible}) > 1 and "ymd" in possible:
        # 28/12/22 may also be year first. A long column that runs in order shows which.
        possible = [order for order in possible if _is_in_order(dates[order])] or possible
    if len({tuple(dates[order]) for order in possible}) != 1:
        first = cells[0][0]
        why = (
            f"'{first}' may be {' or '.join(possible)}, and no date in the column shows which"
            if possible
            else "the column mixes days first and months first"
        )
        raise Ambiguous(f"{why}; give the setting date_order", first)
    if len(possible) == 1:  # dates such as 01/01/2026 say nothing of later rows
        reading.orders[whole.name] = possible[0]
    return possible[0]


def _is_in_order(dates: list) -> bool:
    return len(dates) > 60 and len({earlier < later for earlier, later in pairwise(dates)}) == 1
