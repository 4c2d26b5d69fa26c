"""Calendars by name: markets, FpML's business centres, and the bank's own."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import NamedTuple

import holidays
import numpy as np
from dateutil.easter import easter  # type: ignore[import-untyped]

from riskgrid.dates.calendars import DAYS, IS_WEEKDAY
from riskgrid.dates.civil import LATEST, day_number
from riskgrid.errors import did_you_mean

YEARS = range(1990, LATEST.year + 1)
WEEKENDS, SOFR = "WEEKENDS", "SOFR"
WEEKDAYS = (DAYS + 3) % 7  # from Monday
CHRISTMAS_EVE, YEAR_END = (12, 24), (12, 31)
GOOD_FRIDAY, AFTER_ASCENSION = -2, 40  # days from Easter Sunday
# The package has these markets to 2100, but their Hindu festivals only to 2035.
LAST_WHOLE_YEARS = dict.fromkeys(("XBOM", "BSE", "XNSE", "NSE"), 2035)


class Centre(NamedTuple):
    """A calendar that is closed on the holidays of a market, of a country, or of both.

    The `holidays` package gives each source for some years only. A centre is `backdated` if its
    rules also held from 1990, and `perpetual` if they need no lunar or solar table, and so go on.
    """

    market: str = ""
    country: str = ""  # with its subdivision after a hyphen
    categories: tuple[str, ...] = ("public",)
    closed: tuple[tuple[int, int], ...] = ()  # further (month, day)s
    closed_by_easter: tuple[tuple[int, int], ...] = ()  # further (days from it, first year)s
    closed_once: tuple[dt.date, ...] = ()
    open: tuple[tuple[int, int], ...] = ()  # on which banks open, though the market does not
    moves_weekends: bool = False  # it works on some, to make up for a long holiday
    backdated: bool = False
    perpetual: bool = False


CENTRES = {
    **dict.fromkeys(
        ("TARGET", "EUTA"),
        Centre("XECB", closed_once=(dt.date(1998, 12, 31),), backdated=True, perpetual=True),
    ),
    # No SOFR is published on Good Friday, even when the bond market opens.
    SOFR: Centre("USGS", closed_by_easter=((GOOD_FRIDAY, 1990),), backdated=True, perpetual=True),
    "AEDU": Centre("XDFM", backdated=True),
    "AUSY": Centre(country="AU-NSW", categories=("public", "bank"), perpetual=True),
    "BRBD": Centre("BVMF", open=(CHRISTMAS_EVE, (12, 29), (12, 30), YEAR_END), perpetual=True),
    "CATO": Centre("XTSE", "CA-ON", ("public", "government"), backdated=True, perpetual=True),
    "CHZU": Centre("XSWX", open=(CHRISTMAS_EVE, YEAR_END), backdated=True, perpetual=True),
    "CNBE": Centre(country="CN", moves_weekends=True),
    "CZPR": Centre(country="CZ", perpetual=True),
    "DEFR": Centre(country="DE-HE", closed=(CHRISTMAS_EVE,), perpetual=True),
    "DKCO": Centre(
        country="DK",
        closed=((6, 5), CHRISTMAS_EVE, YEAR_END),
        closed_by_easter=((AFTER_ASCENSION, 2009),),
        perpetual=True,
    ),
    "FRPA": Centre(country="FR", perpetual=True),
    **dict.fromkeys(("GBLO", "XLON"), Centre("XLON", backdated=True, perpetual=True)),
    "HKHK": Centre("XHKG", backdated=True),
    "HUBU": Centre(country="HU", perpetual=True),
    "ITMI": Centre(country="IT", perpetual=True),
    "JPTO": Centre("XJPX"),
    "KRSE": Centre(country="KR", categories=("public", "bank")),
    "MXMC": Centre("XMEX", perpetual=True),
    "NOOS": Centre(country="NO", closed=(CHRISTMAS_EVE,), perpetual=True),
    "NZAU": Centre(country="NZ-AUK", perpetual=True),
    "NZWE": Centre(country="NZ-WGN", perpetual=True),
    "OMMU": Centre("XMUS", backdated=True),
    "PLWA": Centre(country="PL", perpetual=True),
    "QADO": Centre("DSMD", backdated=True),
    "SARI": Centre(country="SA"),
    "SEST": Centre(country="SE", categories=("public", "de_facto"), perpetual=True),
    "SGSI": Centre(country="SG"),
    "TRIS": Centre(country="TR"),
    # Unlike USNY, it moves a Saturday's holiday to the Friday.
    "US-SETTLEMENT": Centre(country="US", perpetual=True),
    "USGS": Centre("USGS", backdated=True, perpetual=True),
    "USNY": Centre("USNY", backdated=True, perpetual=True),
    "XNYS": Centre("XNYS", perpetual=True),
    "ZAJO": Centre(country="ZA", perpetual=True),
}


class OwnCalendar(NamedTuple):
    holidays: list[int]
    weekend: Collection[int] = ()  # days of the week, from Monday; if not the usual ones


OwnCalendars = Mapping[str, OwnCalendar]


class Published(NamedTuple):
    is_weekend: np.ndarray  # by day
    is_holiday: np.ndarray
    years: range  # whose holidays are known


def exceptions(name: str, bank_calendars: OwnCalendars) -> list[int]:
    """Return the closed weekdays and open weekend days of calendars joined by plus signs.

    Raise ValueError if a name is unknown. `why_uncovered` says for which years the days are whole.
    """
    is_open = np.logical_and.reduce([_is_open(part, bank_calendars) for part in _parts(name)])
    return DAYS[is_open != IS_WEEKDAY].tolist()


def why_uncovered(name: str, bank_calendars: OwnCalendars, years: Iterable[int]) -> str | None:
    """Say which of `years` a calendar has no holidays for, or return None if it has them all.

    The bank covers a year by listing any day of it. A calendar of its own is whole as given.
    """
    needed = set(years)
    for part in filter(_is_published, _parts(name)):
        added = bank_calendars.get(part, OwnCalendar([])).holidays
        listed = {day.year for day in np.array(added, "M8[D]").tolist()}
        known = _published(part).years
        if lacking := sorted(needed - listed - set(known)):
            span = f"{lacking[0]} to {lacking[-1]}" if len(lacking) > 1 else lacking[0]
            return (
                f"the holidays of {part} are known for {known[0]} to {known[-1]} only;"
                f" list those of {span} in the job's holidays table"
            )
    return None


def _parts(name: str) -> list[str]:
    return [part.strip().upper() for part in name.split("+")]


def _is_published(name: str) -> bool:
    return name in CENTRES or name in _markets()


def _is_open(name: str, bank_calendars: OwnCalendars) -> np.ndarray:
    if _is_published(name):
        is_weekend, is_holiday, _ = _published(name)
    elif name in bank_calendars or name == WEEKENDS:
        is_weekend, is_holiday = ~IS_WEEKDAY, np.zeros(len(DAYS), bool)
    else:
        hint = did_you_mean(name, [*bank_calendars, *CENTRES, *_markets()])
        raise ValueError(
            f"'{name}' is not a calendar{hint or '; use a market such as TARGET, USNY or GBLO'}"
        )
    added = bank_calendars.get(name, OwnCalendar([]))
    if added.weekend:
        is_weekend = np.isin(WEEKDAYS, [*added.weekend])
    return ~(is_weekend | is_holiday | np.isin(DAYS, added.holidays))


@cache
def _markets() -> list[str]:
    return list(holidays.list_supported_financial())  # it imports every one


@cache
def _published(name: str) -> Published:
    centre = CENTRES.get(name, Centre(name))
    sources = _sources(centre)
    first = max(YEARS[0], *(source.start_year for source in sources))
    last = min(LAST_WHOLE_YEARS.get(name, YEARS[-1]), *(source.end_year for source in sources))
    years = range(first, last + 1)
    closed = list(centre.closed_once)
    for source in sources:
        for year in years:
            source.get(dt.date(year, 1, 1))  # a look-up fills its year in
        closed += (day for day in source if (day.month, day.day) not in centre.open)
    closed += (dt.date(year, *day) for year in years for day in centre.closed)
    for days, since in centre.closed_by_easter:
        closed += (easter(year) + dt.timedelta(days) for year in years if year >= since)
    is_weekend = _weekends(sources[0])
    if centre.moves_weekends:
        is_weekend = is_weekend & ~np.isin(DAYS, [*map(day_number, sources[0].weekend_workdays)])
    return Published(is_weekend, np.isin(DAYS, [*map(day_number, closed)]), years)


def _sources(centre: Centre) -> list[holidays.HolidayBase]:
    sources = []
    if centre.market:
        sources.append(holidays.financial_holidays(centre.market))
    if centre.country:
        country, _, part = centre.country.partition("-")
        sources.append(
            holidays.country_holidays(country, part or None, categories=centre.categories)
        )
    for source in sources:
        if centre.backdated:
            source.start_year = YEARS[0]
        if centre.perpetual:
            source.end_year = YEARS[-1]
    return sources


def _weekends(source: holidays.HolidayBase) -> np.ndarray:
    """Mark the weekends, which some countries have changed. Outside YEARS, a week repeats."""
    first = dt.date(YEARS[0], 1, 1)
    first_weekend = {day for day in range(7) if source.is_weekend(first + dt.timedelta(day))}
    if first_weekend == source.weekend == {5, 6}:
        return ~IS_WEEKDAY
    weeks = len(YEARS) * 52
    known = np.array([source.is_weekend(first + dt.timedelta(day)) for day in range(7 * weeks)])
    week, day = np.divmod(DAYS - day_number(first), 7)
    return known[7 * week.clip(0, weeks - 1) + day]
