"""ORE's words for conventions, in lower case; and what it knows of each rate index."""

import re
from typing import NamedTuple

from riskgrid.dates.centres import CENTRES
from riskgrid.ore.xml import Element
from riskgrid_kernels.conventions import FREQUENCIES


def _spelt(words: dict[str, str]) -> dict[str, str]:
    return {own: ours for ours, theirs in words.items() for own in theirs.lower().split("|")}


DAY_COUNTS = _spelt(
    {
        "ACT/360": "A360|Actual/360|ACT/360|Act/360",
        "ACT/365F": "A365|A365F|Actual/365 (Fixed)|Actual/365 (fixed)|ACT/365.FIXED|ACT/365",
        "30/360 US": "T360|30/360|30/360 US|30U/360|30US/360|30/360 (US)",
        "30/360": "30/360 (Bond Basis)",
        "30E/360": "30E/360|30E/360 (Eurobond Basis)|30E/360.ICMA|30E/360 ICMA",
        "ACT/ACT": "ActActISDA|ACT/ACT|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)|ACT",
        "ACT/ACT ICMA": "ActActISMA|ActActICMA|ACT/ACT.ISMA|ACT/ACT.ICMA|Actual/Actual (ISMA)",
        "NL/365": "NL/365|Act/365 (NL)|Actual/365 (No Leap)|Actual/365 (JGB)",
    }
)
ROLLS = _spelt(
    {
        "following": "F|Following",
        "modified_following": "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING",
        "preceding": "P|Preceding",
        "modified_preceding": "MP|ModifiedPreceding|Modified Preceding|MODIFIEDP",
        "unadjusted": "U|Unadjusted|INDIFF|NONE",
    }
)
TENORS = {name.lower(): name for name in FREQUENCIES} | {"0d": "1T"}
CALENDARS = {name.lower(): name for name in (*CENTRES, "USNY", "USGS", "XNYS", "XLON")} | _spelt(
    {
        "TARGET": "TGT|EUR",
        "GBLO": "UK|GB|GBP|GBR|LNB|London",
        "USNY": "US-FED|New-York",
        "US-SETTLEMENT": "US|USA|USD|NYB|US-SET|US settlement",
        "USGS": "US-GOV",
        "SOFR": "US-SOFR",
        "XNYS": "US-NYSE",
        "JPTO": "JP|JPN|JPY|TKB|Tokyo",
        "CHZU": "CH|CHE|CHF|ZUB|Switzerland",
        "CATO": "CA|CAN|CAD|TRB",
        "AUSY": "AU|AUS|AUD|SYB",
        "SEST": "SE|SWE|SEK|SS",
        "NOOS": "NO|NOR|NOK",
        "DKCO": "DK|DNK|DKK",
        "WEEKENDS": "WeekendsOnly",
        "": "NullCalendar|UNMAPPED",
    }
)


class Index(NamedTuple):
    day_count: str
    calendar: str  # of its fixings
    fixing_days: int = 0
    name: str = ""
    tenor: str = ""  # none if it is overnight


INDICES = {
    "EUR-EURIBOR": Index("ACT/360", "TARGET", 2),
    **dict.fromkeys(("USD-LIBOR", "JPY-LIBOR", "CHF-LIBOR"), Index("ACT/360", "GBLO", 2)),
    "GBP-LIBOR": Index("ACT/365F", "GBLO"),
    "JPY-TIBOR": Index("ACT/365F", "JPTO", 2),
    "SEK-STIBOR": Index("ACT/360", "SEST", 2),
    "NOK-NIBOR": Index("ACT/360", "NOOS", 2),
    "DKK-CIBOR": Index("ACT/360", "DKCO", 2),
    "CAD-CDOR": Index("ACT/365F", "CATO"),
    "AUD-BBSW": Index("ACT/365F", "AUSY"),
}
OVERNIGHT = {
    **dict.fromkeys(("EUR-EONIA", "EUR-ESTER", "EUR-ESTR"), Index("ACT/360", "TARGET")),
    "USD-FEDFUNDS": Index("ACT/360", "USNY"),
    "USD-SOFR": Index("ACT/360", "SOFR"),
    "GBP-SONIA": Index("ACT/365F", "GBLO"),
    "JPY-TONAR": Index("ACT/365F", "JPTO"),
    "CHF-SARON": Index("ACT/360", "CHZU"),
    "CAD-CORRA": Index("ACT/365F", "CATO"),
}


def index_of(element: Element) -> Index:
    name = element.text().upper()
    family, _, tenor = name.rpartition("-")
    if name in OVERNIGHT:
        return OVERNIGHT[name]._replace(name=name)
    if family in INDICES and tenor in FREQUENCIES:
        return INDICES[family]._replace(name=name, tenor=tenor)
    return element.refuse(f"the conventions of {element.text()} are not known")


def calendar_of(element: Element) -> str:
    """Empty for none."""
    names = re.split(r"\s*,\s*", re.sub(r"^JoinHolidays\((.*)\)$", r"\1", element.text()))
    if unknown := [name for name in names if name.lower() not in CALENDARS]:
        element.refuse(f"{unknown[0]} has no equivalent")
    return "+".join(dict.fromkeys(filter(None, (CALENDARS[name.lower()] for name in names))))
