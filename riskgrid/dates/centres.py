"""Calendars by name: markets, FpML's business centres, and the bank's own."""

import datetime as dt
from collections.abc import Collection, Mapping
from functools import cache
from typing import NamedTuple

import holidays
import numpy as np
from dateutil.easter import easter  # type: ignore[import-untyped]

from riskgrid.dates.calendars import DAYS, IS_WEEKDAY
from riskgrid.dates.civil import day_number
from riskgrid.errors import did_you_mean

YEARS = range(1990, 2101)
WEEKENDS, SOFR = "WEEKENDS", "SOFR"
WEEKDAYS = (DAYS + 3) % 7  # from Monday
CHRISTMAS_EVE, YEAR_END = (12, 24), (12, 31)


class Centre(NamedTuple):
    """Closed on the holidays of a market, of a country, or of both."""

    market: str = ""
    country: str = ""  # with its subdivision after a hyphen
    categories: tuple[str, ...] = ("public",)
    closed: tuple[tuple[int, int], ...] = ()  # further (month, day)s
    open: tuple[tuple[int, int], ...] = ()  # on which banks open, though the market does not
    moves_weekends: bool = False  # it works on some, to make up for a long holiday


CENTRES = {
    **dict.fromkeys(("TARGET", "EUTA"), Centre("XECB")),
    SOFR: Centre("USGS"),  # and every Good Friday, even when the bond market opens
    "AEDU": Centre("XDFM"),
    "AUSY": Centre(country="AU-NSW", categories=("public", "bank")),
    "BRBD": Centre("BVMF", open=(CHRISTMAS_EVE, (12, 29), (12, 30), YEAR_END)),
    "CATO": Centre("XTSE", "CA-ON", ("public", "government")),
    "CHZU": Centre("XSWX", open=(CHRISTMAS_EVE, YEAR_END)),
    "CNBE": Centre(country="CN", moves_weekends=True),
    "CZPR": Centre(country="CZ"),
    "DEFR": Centre(country="DE-HE", closed=(CHRISTMAS_EVE,)),
    "DKCO": Centre("XCSE"),
    "FRPA": Centre(country="FR"),
    "GBLO": Centre("XLON"),
    "HKHK": Centre("XHKG"),
    "HUBU": Centre(country="HU"),
    "ITMI": Centre(country="IT"),
    "JPTO": Centre("XJPX"),
    "KRSE": Centre(country="KR", categories=("public", "bank")),
    "MXMC": Centre("XMEX"),
    "NOOS": Centre(country="NO", closed=(CHRISTMAS_EVE,)),
    "NZAU": Centre(country="NZ-AUK"),
    "NZWE": Centre(country="NZ-WGN"),
    "OMMU": Centre("XMUS"),
    "PLWA": Centre(country="PL"),
    "QADO": Centre("DSMD"),
    "SARI": Centre(country="SA"),
    "SEST": Centre(country="SE", categories=("public", "de_facto")),
    "SGSI": Centre(country="SG"),
    "TRIS": Centre(country="TR"),
    "US-SETTLEMENT": Centre(country="US"),  # unlike USNY, it moves a Saturday's holiday to Friday
    "ZAJO": Centre(country="ZA"),
}


class OwnCalendar(NamedTuple):
    holidays: list[int]
    weekend: Collection[int] = ()  # days of the week, from Monday; if not the usual ones


OwnCalendars = Mapping[str, OwnCalendar]


def exceptions(name: str, own: OwnCalendars) -> list[int]:
    """As `Calendars` takes them, of one calendar or of several joined by plus signs."""
    is_open = np.logical_and.reduce(
        [_is_open(part.strip().upper(), own) for part in name.split("+")]
    )
    return DAYS[is_open != IS_WEEKDAY].tolist()


def _is_open(name: str, own: OwnCalendars) -> np.ndarray:
    is_known = name in CENTRES or name in _markets()
    if not (is_known or name in own or name == WEEKENDS):
        hint = did_you_mean(name, [*own, *CENTRES, *_markets()])
        raise ValueError(
            f"'{name}' is not a calendar{hint or '; use a market such as TARGET, USNY or GBLO'}"
        )
    is_weekend, is_holiday = _published(name) if is_known else (~IS_WEEKDAY, False)
    added = own.get(name, OwnCalendar([]))
    if added.weekend:
        is_weekend = np.isin(WEEKDAYS, [*added.weekend])
    return ~(is_weekend | is_holiday | np.isin(DAYS, added.holidays))


@cache
def _markets() -> list[str]:
    return list(holidays.list_supported_financial())  # it imports every one


@cache
def _published(name: str) -> tuple[np.ndarray, np.ndarray]:
    """By day: whether it is of a weekend, and whether it is a holiday."""
    centre, sources = CENTRES.get(name, Centre(name)), []
    if centre.market:
        sources.append(holidays.financial_holidays(centre.market, years=YEARS))
    if centre.country:
        country, _, part = centre.country.partition("-")
        sources.append(
            holidays.country_holidays(country, part or None, YEARS, categories=centre.categories)
        )
    closed = [day for own in sources for day in own if (day.month, day.day) not in centre.open]
    closed += (dt.date(year, *day) for year in YEARS for day in centre.closed)
    closed += (easter(year) - dt.timedelta(2) for year in YEARS if name == SOFR)
    worked = [*map(day_number, sources[0].weekend_workdays)] if centre.moves_weekends else []
    return _weekends(sources[0]) & ~np.isin(DAYS, worked), np.isin(DAYS, [*map(day_number, closed)])


def _weekends(source: holidays.HolidayBase) -> np.ndarray:
    """Some countries have changed theirs. Before and after YEARS, the nearest week repeats."""
    first = dt.date(YEARS[0], 1, 1)
    if (
        {day for day in range(7) if source.is_weekend(first + dt.timedelta(day))}
        == source.weekend
        == {5, 6}
    ):
        return ~IS_WEEKDAY
    weeks = len(YEARS) * 52
    known = np.array([source.is_weekend(first + dt.timedelta(day)) for day in range(7 * weeks)])
    week, day = np.divmod(DAYS - day_number(first), 7)
    return known[7 * week.clip(0, weeks - 1) + day]
