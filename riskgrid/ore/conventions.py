"""ORE's words for conventions, in lower case; and the conventions of rate and FX indices."""

import datetime as dt
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from riskgrid.dates.centres import CENTRES
from riskgrid.ore.xml import Element, read_xml
from riskgrid_kernels.conventions import FREQUENCIES, LONGEST_LAG

USUAL_SPOT_DAYS = 2


def _spelt(words: dict[str, str]) -> dict[str, str]:
    return {word: ours for ours, theirs in words.items() for word in theirs.lower().split("|")}


# ACT/365L and ACT/nACT are left out: ORE does not count them as their names say.
DAY_COUNTS = _spelt(
    {
        "ACT/360": "A360|Actual/360|ACT/360",
        "ACT/365F": "A365|A365F|Actual/365 (Fixed)|ACT/365.FIXED|ACT/365",
        "30/360 US": "T360|30/360|30/360 US|30U/360|30US/360|30/360 (US)",
        "30/360": "30/360 (Bond Basis)",
        "30E/360": "30E/360|30E/360 (Eurobond Basis)|30E/360.ICMA|30E/360 ICMA|30/360 AIBD (Euro)",
        "30E/360 ISDA": "30E/360E|30E/360.ISDA|30E/360 ISDA|30/360 German|30/360 (German)",
        "ACT/ACT": "ActActISDA|ACT/ACT|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)|ACT",
        "ACT/ACT ICMA": "ActActISMA|ActActICMA|ACT/ACT.ISMA|ACT/ACT.ICMA|Actual/Actual (ISMA)"
        "|ActualActual (ISMA)|Actual/Actual (ICMA)|ActualActual (ICMA)",
        "NL/365": "NL/365|Act/365 (NL)|Actual/365 (No Leap)|Actual/365 (JGB)",
    }
)
ROLLS = _spelt(
    {
        "following": "F|Following",
        "modified_following": "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING",
        "preceding": "P|Preceding",
        "modified_preceding": "MP|ModifiedPreceding|Modified Preceding|MODIFIEDP",
        "unadjusted": "U|Unadjusted|INDIFF|NONE|NotApplicable",
    }
)
TENORS = {name.lower(): name for name in FREQUENCIES} | _spelt(
    {"1T": "0D|0W|0M|0Y", "1W": "7D", "2W": "14D"}
)
# FpML's codes mean what they do here, but for USNY. Where ORE's own tables of a centre's holidays
# end or have gaps, ours go on.
CALENDARS = {name.lower(): name for name in (*CENTRES, "XSWX", "XTSE")} | _spelt(
    {
        "TARGET": "TGT|EUR",
        "GBLO": "UK|GB|GBP|GBR|GBX|LNB|London|UK settlement|London stock exchange",
        "USNY": "US-FED|New-York|Federal Reserve Bankwire System",
        "US-SETTLEMENT": "US|USA|USD|USNY|NYB|US-SET|US settlement",
        "USGS": "US-GOV|US government bond market",
        "SOFR": "US-SOFR|SOFR fixing calendar",
        "XNYS": "US-NYSE|New York stock exchange",
        "JPTO": "JP|JPN|JPY|TKB|Tokyo|Japan",
        "CHZU": "CH|CHE|CHF|ZUB|Switzerland",
        "CATO": "CA|CAN|CAD|TRB|Canada",
        "AUSY": "AU|AUS|AUD|SYB|Australia|Australia settlement",
        "SEST": "SE|SWE|SEK|SS|Sweden",
        "NOOS": "NO|NOR|NOK|Norway",
        "DKCO": "DK|DNK|DKK|DEN|Denmark",
        "BRBD": "BR|BRA|BRL|Brazil",
        "CZPR": "CZ|CZE|CZK",
        "DEFR": "DE|DEU|FRA",  # in ORE, FRA is Frankfurt
        "MXMC": "MX|MEX|MXN",
        "NZWE": "NZ|NZL|NZD|New Zealand",
        "PLWA": "PL|POL|PLN",
        "ZAJO": "ZA|ZAF|ZAR",
        "HKHK": "HK|HKG|HKD",
        "HUBU": "HU|HUN|HUF",
        "ITMI": "IT|ITA|ITL",
        "KRSE": "KR|KOR|KRW",
        "SGSI": "SG|SGP|SGD",
        "TRIS": "TR|TUR|TRY",
        "CNBE": "CN-IB|China inter bank market",
        "WEEKENDS": "WeekendsOnly|weekends only|UNMAPPED",
        "": "NullCalendar|Null",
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

# By index or by family: the day from which ORE, by default, pays an overnight rate in its place.
CEASED = {
    **dict.fromkeys(("CAD-CDOR-6M", "CAD-CDOR-12M", "CAD-CDOR-1Y"), dt.date(2021, 5, 17)),
    **dict.fromkeys(
        ("CHF-LIBOR", "EUR-LIBOR", "GBP-LIBOR", "JPY-LIBOR", "EUR-EONIA"), dt.date(2022, 1, 1)
    ),
    "TRY-TRLIBOR": dt.date(2022, 7, 1),
    **dict.fromkeys(("USD-LIBOR-1W", "USD-LIBOR-2M"), dt.date(2023, 1, 1)),
    "USD-LIBOR": dt.date(2023, 7, 1),
    "CAD-CDOR": dt.date(2024, 7, 1),
    "JPY-EYTIBOR": dt.date(2025, 1, 1),
}


def ceased_on(index: Index) -> dt.date | None:
    return CEASED.get(index.name) or CEASED.get(index.name.rpartition("-")[0])


class FxIndex(NamedTuple):
    """One source's fixings of a pair, whichever way round they are quoted."""

    source: str
    pair: tuple[str, ...]  # in alphabetical order

    @classmethod
    def parse(cls, name: str) -> "FxIndex | None":
        match = re.fullmatch(r"FX-(.+)-([A-Z]{3})-([A-Z]{3})", name)
        return cls(match[1], tuple(sorted(match.groups()[1:]))) if match else None


class Conventions:
    """The entries of `conventions.xml` that bear on a trade's value, before ORE's defaults."""

    def __init__(self, path: Path) -> None:
        entries = read_xml(path, "Conventions").children() if path.exists() else ()
        self._indices: dict[str, Element] = {}
        self._pairs: dict[object, Element] = {}
        for entry in entries:
            id = _first_text(entry, "Id")
            if entry.tag in ("IborIndex", "OvernightIndex"):
                self._indices.setdefault(id.upper(), entry)
            elif entry.tag == "FX":
                pair = sorted(
                    _first_text(entry, f"{side}Currency") for side in ("Source", "Target")
                )
                for key in (FxIndex.parse(id), tuple(pair)):
                    self._pairs.setdefault(key, entry)

    def rate_index(self, element: Element) -> Index:
        name = element.text().upper()
        family, _, tenor = name.rpartition("-")
        entry = self._indices.get(name) or self._indices.get(family)
        if entry and (entry.tag == "IborIndex") == (tenor in FREQUENCIES):
            return _defined_index(entry)._replace(
                name=name, tenor=tenor if tenor in FREQUENCIES else ""
            )
        if name in OVERNIGHT:
            return OVERNIGHT[name]._replace(name=name)
        if family in INDICES and tenor in FREQUENCIES:
            return INDICES[family]._replace(name=name, tenor=tenor)
        return element.refuse(f"the conventions of {element.text()} are not known")

    def fx_fixing(self, index: FxIndex, element: Element) -> tuple[int, str]:
        """Return the business days from an FX fixing to its value date, and their calendar."""
        if entry := self._pairs.get(index) or self._pairs.get(index.pair):
            return lag_of(entry.one("SpotDays")), calendar_of(entry.one("AdvanceCalendar"))
        return USUAL_SPOT_DAYS, _joined(index.pair, element)


def _first_text(parent: Element, tag: str) -> str:
    return next((element.text("") for element in parent.all(tag)), "")


def _defined_index(entry: Element) -> Index:
    calendar = calendar_of(entry.one("FixingCalendar"))
    if not calendar:
        entry.one("FixingCalendar").refuse("an index without a calendar has no equivalent")
    day_count = entry.one("DayCounter").choice(DAY_COUNTS)
    return Index(day_count, calendar, lag_of(entry.one("SettlementDays")))


def lag_of(element: Element, default: int = 0) -> int:
    """Read a number of business days, which may be written as a period, such as 2D."""
    text = element.text(str(default))
    match = re.fullmatch(r"\+?([0-9]{1,2})(\.0*|[Dd])?", text)
    if not match or int(match[1]) > LONGEST_LAG:
        element.refuse(f"'{text}' is not a number of days from 0 to {LONGEST_LAG}")
    return int(match[1])


def calendar_of(element: Element) -> str:
    """Return riskgrid's name of a calendar or of several joined, which is empty for none."""
    names = (name.strip() for name in re.split(r"[,()]", element.text("")))
    return _joined((name for name in names if name not in ("", "JoinHolidays")), element)


def _joined(names: Iterable[str], element: Element) -> str:
    ours = []
    for name in names:
        if name.lower() not in CALENDARS:
            element.refuse(f"the calendar {name} has no equivalent")
        ours.append(CALENDARS[name.lower()])
    return "+".join(dict.fromkeys(filter(None, ours)))
