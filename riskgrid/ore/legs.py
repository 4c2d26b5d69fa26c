"""One of ORE's legs, in the columns of a trade's first leg."""

import datetime as dt
from calendar import monthrange
from collections.abc import Iterator
from functools import cache
from itertools import count, takewhile
from typing import Any, NamedTuple

from riskgrid.dates.calendars import ROLLS, Calendars
from riskgrid.dates.centres import exceptions
from riskgrid.dates.civil import LATEST, day_number
from riskgrid.ore import conventions
from riskgrid.ore.xml import Element, parsed_date
from riskgrid_kernels.conventions import FREQUENCIES

Terms = dict[str, Any]
EPOCH, CDS_DAY = dt.date(1970, 1, 1), 20


class Leg(NamedTuple):
    source: Element
    sign: int  # +1 if it is received
    currency: str
    notional: float
    amortisation: str | None
    dates: Terms
    coupon: Terms  # with `rate`, which is the margin if it has an `index`

    @property
    def floats(self) -> bool:
        return "index" in self.coupon


def read_leg(leg: Element) -> Leg:
    read = leg.one("LegType").choice({"fixed": _fixed, "floating": _floating})
    dates = _schedule(leg)
    notional, shares = _stepped(
        leg.all("Notionals/Notional"), leg.one("Notionals"), dates, as_shares=True
    )
    sign = -1 if leg.one("Payer").flag() else 1
    return Leg(leg, sign, leg.one("Currency").text(), notional, shares, dates, read(leg, dates))


def _fixed(leg: Element, dates: Terms) -> Terms:
    rate, steps = _stepped(leg.all("FixedLegData/Rates/Rate"), leg.one("FixedLegData"), dates)
    return {"rate": rate, "rate_steps": steps}


def _floating(leg: Element, dates: Terms) -> Terms:
    data = leg.one("FloatingLegData")
    index, spreads = conventions.index_of(data.one("Index")), data.all("Spreads/Spread")
    margin, steps = _stepped(spreads, data, dates) if spreads else (0.0, None)
    terms: Terms = {"index": index.name, "rate": margin, "rate_steps": steps}
    data.one("IsInArrears").must_be(not index.tenor)
    for flag in ("HasSubPeriods", "IncludeSpread", "NakedOption", "LocalCapFloor"):
        data.one(flag).must_be(False)
    if index.tenor:
        terms["fixing_days"] = data.one("FixingDays").count(index.fixing_days) or None
        is_own = FREQUENCIES[index.tenor] != FREQUENCIES[dates["frequency"]]
        terms["index_tenor"] = index.tenor if is_own else None
        data.one("IsAveraged").must_be(False)
    else:
        data.one("FixingDays").choice({"0": 0}, "0")
        data.one("Lookback").choice({"0d": 0}, "0D")
        terms |= {"overnight": "yes", "lockout_days": data.one("RateCutoff").count(0) or None}
        terms["averaging"] = "simple" if data.one("IsAveraged").flag(False) else None
    is_apart = index.calendar != dates["calendar"] or dates["adjust_accrual"]
    terms["fixing_calendar"] = index.calendar if is_apart else None
    terms["index_day_count"] = index.day_count if index.day_count != dates["day_count"] else None
    for ours, theirs in (("gearing", "Gearing"), ("coupon_cap", "Cap"), ("coupon_floor", "Floor")):
        terms[ours] = constant(data, theirs)
    return terms | {"gearing": terms["gearing"] if terms["gearing"] != 1 else None}


def constant(parent: Element, name: str) -> float | None:
    """Of a list, such as Caps, that may change from period to period."""
    values = {own.number() for own in parent.all(f"{name}s/{name}") if own.text("")}
    if len(values) > 1:
        parent.one(f"{name}s").refuse("changes from period to period")
    return next(iter(values), None)


def _stepped(
    values: list[Element], parent: Element, dates: Terms, as_shares: bool = False
) -> tuple[float, str | None]:
    """The first value and the later steps, of a list that is by period or else by `startDate`."""
    if not values:
        parent.refuse("has no amount or rate")
    first, starts, steps = values[0].number(), [dates["start"], *period_ends(dates)][:-1], {}
    for place, own in enumerate(values[1:], 1):
        given = own.attributes.get("startDate")
        day = (
            parsed_date(given) or own.refuse("has a bad startDate")
            if given
            else starts[min(place, len(starts) - 1)]
        )
        # It holds from the first period that begins on or after its date.
        begins = (start for start in starts if (accruing(start, dates) if given else start) >= day)
        if as_shares and not first:
            own.refuse("follows a notional of zero")
        value = own.number() / (first if as_shares else 1)
        if place < len(starts) or given:
            steps[next(begins, LATEST)] = value
    changes = " ".join(
        f"{day}={value:.15f}".rstrip("0").rstrip(".") for day, value in sorted(steps.items())
    )
    return first, changes if any(
        own != (1 if as_shares else first) for own in steps.values()
    ) else None


def _schedule(leg: Element) -> Terms:
    if leg.all("ScheduleData/Dates"):
        leg.one("ScheduleData").refuse("a list of dates has no equivalent")
    rules = leg.one("ScheduleData/Rules")
    calendar = conventions.calendar_of(rules.one("Calendar"))
    accrual = rules.one("Convention").choice(conventions.ROLLS, "MF")
    payment = leg.one("PaymentConvention").choice(conventions.ROLLS, "F")
    is_unadjusted = accrual == "unadjusted" or not calendar
    terms: Terms = {
        "start": rules.one("StartDate").date(),
        "maturity": rules.one("EndDate").date(),
        "frequency": rules.one("Tenor").choice(conventions.TENORS),
        "day_count": leg.one("DayCounter").choice(conventions.DAY_COUNTS),
        "calendar": calendar or None,
        "roll": (payment if is_unadjusted else accrual) if calendar else None,
        "adjust_accrual": "no" if is_unadjusted and calendar else None,
        "payment_days": leg.one("PaymentLag").count(0) or None,
    }
    if terms["start"] >= terms["maturity"]:
        rules.one("EndDate").refuse("is not after the start")
    if (own := leg.one("PaymentCalendar")).text("") and conventions.calendar_of(own) != calendar:
        own.refuse("is not the schedule's")
    kinds = {
        "forward": _forward,
        "backward": _backward,
        "zero": _single,
        "cds": _standard,
        "cds2015": _standard,
    }
    terms |= rules.one("Rule").choice(kinds, "Forward")(rules, terms)
    last = rules.one("TermConvention")
    roll = last.choice(conventions.ROLLS, accrual.replace("_", ""))
    if rules.one("Rule").text("").upper()[:3] != "CDS" and rolled(
        terms["maturity"], calendar, roll
    ) != accruing(terms["maturity"], terms):
        last.refuse("moves the last date otherwise than the others")
    return terms


def _odd_dates(rules: Element) -> Terms:
    named = {"first_coupon": rules.one("FirstDate"), "last_regular_coupon": rules.one("LastDate")}
    return {name: own.date() for name, own in named.items() if own.text("")}


def _month_ends(rules: Element, terms: Terms, anchor: dt.date) -> Terms:
    closes = rolled(anchor + dt.timedelta(1), terms["calendar"], "following").month != anchor.month
    is_monthly = 0 < FREQUENCIES[terms["frequency"]] <= 12
    if not (rules.one("EndOfMonth").flag(False) and closes and is_monthly):
        return {"end_of_month": "no"}
    if terms["roll"] == "following" and not terms["adjust_accrual"]:
        rules.one("EndOfMonth").refuse("has no equivalent beside the roll Following")
    return {"roll_day": "31"}


def _backward(rules: Element, terms: Terms) -> Terms:
    found = _odd_dates(rules)
    found |= _month_ends(rules, terms, found.get("last_regular_coupon") or terms["maturity"])
    regular = period_ends(terms | found | {"first_coupon": None})
    if found.get("first_coupon", regular[0]) not in regular:
        rules.one("FirstDate").refuse("is not a regular date of the schedule")
    return found


def _forward(rules: Element, terms: Terms) -> Terms:
    """As a schedule that rolls back from its last regular date."""
    found = _odd_dates(rules)
    anchor: dt.date = found.get("first_coupon") or terms["start"]
    found |= _month_ends(rules, terms, anchor)
    day, step = int(found.get("roll_day") or anchor.day), FREQUENCIES[terms["frequency"]]
    regular = list(takewhile(lambda own: own <= terms["maturity"], _cycle(anchor, step, day)))
    if not regular or (last := found.pop("last_regular_coupon", regular[-1])) not in regular:
        return rules.refuse("its first or last date is not a regular date of the schedule")
    if last == terms["start"]:
        return (
            {"frequency": "1T"}
            if terms["day_count"] != "ACT/ACT ICMA"
            else rules.refuse("is shorter than a period")
        )
    found |= {"last_regular_coupon": last} if last < terms["maturity"] else {}
    return found | ({"roll_day": str(day)} if last.day != day and step > 0 else {})


def _single(rules: Element, terms: Terms) -> Terms:
    rules.ignore("EndOfMonth")
    return {"frequency": "1T"}


def _standard(rules: Element, terms: Terms) -> Terms:
    """From the quarterly date before the start, to that after the end."""
    rules.one("EndOfMonth").must_be(False)
    first = dt.date(terms["start"].year - 1, 3, CDS_DAY)
    quarters = list(
        takewhile(lambda own: own.year <= terms["maturity"].year + 1, _cycle(first, 3, CDS_DAY))
    )
    start = max(own for own in quarters if accruing(own, terms) <= terms["start"])
    return {"start": start, "maturity": min(own for own in quarters if own >= terms["maturity"])}


def _cycle(anchor: dt.date, step: int, day: int, direction: int = 1) -> Iterator[dt.date]:
    yield anchor
    for k in count(direction, direction):
        if step < 0:
            yield anchor - dt.timedelta(k * step)
        else:
            month = anchor.year * 12 + anchor.month - 1 + k * step
            first = dt.date(month // 12, month % 12 + 1, 1)
            yield first.replace(day=min(day, monthrange(first.year, first.month)[1]))


def period_ends(terms: Terms) -> list[dt.date]:
    """Before any roll."""
    anchor = terms.get("last_regular_coupon") or terms["maturity"]
    back = _cycle(
        anchor, FREQUENCIES[terms["frequency"]], int(terms.get("roll_day") or anchor.day), -1
    )
    first = terms.get("first_coupon") or terms["start"] + dt.timedelta(1)
    return sorted({terms["maturity"], *takewhile(lambda own: own >= first, back)})


def accruing(day: dt.date, terms: Terms) -> dt.date:
    return day if terms["adjust_accrual"] else rolled(day, terms["calendar"], terms["roll"])


def rolled(day: dt.date, calendar: str | None, roll: str) -> dt.date:
    if not calendar:
        return day
    return EPOCH + dt.timedelta(
        int(_calendars(calendar).moved(1, day_number(day), ROLLS.index(roll))[0])
    )


@cache
def _calendars(name: str) -> Calendars:
    return Calendars({name: exceptions(name, {})})
