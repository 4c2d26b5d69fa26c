"""The dates of one of ORE's legs, as the columns that give riskgrid the same dates."""

import datetime as dt
from calendar import monthrange
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np

from riskgrid.dates.calendars import ROLLS, Calendars
from riskgrid.dates.centres import exceptions
from riskgrid.dates.civil import day_number
from riskgrid.ore import conventions
from riskgrid.ore.xml import Element
from riskgrid_kernels.conventions import FREQUENCIES

Terms = dict[str, Any]
Dates = list[dt.date]
CDS_DAY = 20


class Schedule(NamedTuple):
    terms: Terms
    scheduled: Dates  # the start and each period's end, before any roll
    accruals: Dates  # the same, as interest accrues
    payments: Dates  # of each period
    calendar: str  # by which it accrues, as ORE has it
    roll: str


def read_schedule(
    leg: Element, as_of: dt.date, overnight_calendar: str = "", *, is_premium: bool = False
) -> Schedule:
    """Read a leg's dates. An overnight leg pays on its index's calendar, unless it names one."""
    if leg.all("ScheduleData/Dates"):
        leg.one("ScheduleData").refuse("a list of dates has no equivalent")
    rules = leg.one("ScheduleData/Rules")
    calendar = conventions.calendar_of(rules.one("Calendar"))
    roll = rules.one("Convention").choice(conventions.ROLLS, "MF")
    last_roll = rules.one("TermConvention").choice(conventions.ROLLS, roll.replace("_", ""))
    terms: Terms = {
        "start": rules.one("StartDate").date(),
        "maturity": rules.one("EndDate").date(),
        "frequency": rules.one("Tenor").choice(conventions.TENORS),
        "day_count": leg.one("DayCounter").choice(conventions.DAY_COUNTS),
        "calendar": calendar,
        "roll": roll,
        "payment_days": conventions.lag_of(leg.one("PaymentLag")) or None,
    }
    if terms["start"] >= terms["maturity"]:
        rules.one("EndDate").refuse("is not after the start")
    generators = {"forward": _forward, "backward": _backward, "zero": _single}
    generate = rules.one("Rule").choice(
        generators | dict.fromkeys(("cds", "cds2015"), _standard), "Forward"
    )
    terms |= (_single if terms["frequency"] == "1T" else generate)(rules, terms)

    scheduled = [terms["start"], *period_ends(terms)]
    accruals = moved(scheduled, calendar, roll)
    last = moved(scheduled[-1:], calendar, "unadjusted" if generate is _standard else last_roll)
    # A default swap's model has its own rule for the last day.
    if last != accruals[-1:] and not (is_premium and generate is _standard):
        rules.one("TermConvention").refuse("moves the last date otherwise than the others")
    ends_february = last[0].month == 2 and (last[0] + dt.timedelta(1)).month == 3
    if terms["day_count"] == "30E/360 ISDA" and ends_february:
        leg.one("DayCounter").refuse("ORE counts a maturity at the end of February otherwise")

    named = leg.one("PaymentCalendar")
    pays_on = conventions.calendar_of(named) if named.text("") else overnight_calendar or calendar
    payment_roll = leg.one("PaymentConvention").choice(conventions.ROLLS, "F")
    lag = terms["payment_days"] or 0
    payments = moved(accruals[1:], pays_on, "unadjusted" if lag else payment_roll, lag)
    schedule = Schedule(terms, scheduled, accruals, payments, calendar, roll)
    # One calendar and one roll must give both. A lag from a holiday counts as from the day before.
    for name, rolls, adjusts in (
        (calendar, roll, roll != "unadjusted"),
        (pays_on, roll, roll != "unadjusted"),
        (pays_on, payment_roll, False),
        (pays_on, "preceding", False),
    ):
        if _gives(schedule, name, rolls, adjusts, as_of):
            dating = {"calendar": name, "roll": rolls, "adjust_accrual": None if adjusts else "no"}
            return schedule._replace(terms=terms | (dating if name else dict.fromkeys(dating)))
    return named.refuse(
        f"it pays on {pays_on or 'any day'} and accrues on {calendar or 'any day'},"
        " and no one calendar gives both sets of dates"
    )


def _gives(schedule: Schedule, calendar: str, roll: str, adjusts: bool, as_of: dt.date) -> bool:
    """Say whether a calendar and a roll give the same dates to every period that is unpaid."""
    lag = schedule.terms["payment_days"] or 0
    if lag and not calendar:
        return False
    accruals = moved(schedule.scheduled, calendar, roll) if adjusts else schedule.scheduled
    payments = moved(schedule.scheduled[1:], calendar, roll, lag)
    ours = zip(accruals, accruals[1:], payments, strict=False)
    theirs = zip(schedule.accruals, schedule.accruals[1:], schedule.payments, strict=False)
    return all(
        one == other or max(one[2], other[2]) <= as_of
        for one, other in zip(ours, theirs, strict=True)
    )


def _odd_dates(rules: Element, terms: Terms) -> Terms:
    dates = {}
    for name, tag in (("first_coupon", "FirstDate"), ("last_regular_coupon", "LastDate")):
        if (element := rules.one(tag)).text(""):
            dates[name] = element.date()
            if not terms["start"] < dates[name] <= terms["maturity"]:
                element.refuse("is not after the start and by the end")
    return dates


def _month_ends(rules: Element, terms: Terms, anchor: dt.date) -> Terms:
    [next_open] = moved([anchor + dt.timedelta(1)], terms["calendar"], "following")
    is_monthly = 0 < FREQUENCIES[terms["frequency"]] <= 12
    if not (rules.one("EndOfMonth").flag(False) and next_open.month != anchor.month and is_monthly):
        return {"end_of_month": "no"}
    if terms["roll"] == "following" and terms["calendar"]:
        rules.one("EndOfMonth").refuse("has no equivalent beside the roll Following")
    return {"roll_day": "31"}


def _backward(rules: Element, terms: Terms) -> Terms:
    odd = _odd_dates(rules, terms)
    odd |= _month_ends(rules, terms, odd.get("last_regular_coupon") or terms["maturity"])
    regular = period_ends(terms | odd | {"first_coupon": None})
    if odd.get("first_coupon", regular[0]) not in regular:
        rules.one("FirstDate").refuse("is not a regular date of the schedule")
    return odd


def _forward(rules: Element, terms: Terms) -> Terms:
    """Describe a schedule that rolls forward as one that rolls back from its last regular date."""
    odd = _odd_dates(rules, terms)
    anchor: dt.date = odd.get("first_coupon") or terms["start"]
    odd |= _month_ends(rules, terms, anchor)
    day, step = int(odd.get("roll_day") or anchor.day), FREQUENCIES[terms["frequency"]]
    regular = list(takewhile(lambda date: date <= terms["maturity"], _cycle(anchor, step, day)))
    last = odd.pop("last_regular_coupon", regular[-1])
    if last not in regular:
        rules.refuse("its first or last date is not a regular date of the schedule")
    if last == terms["start"]:
        if terms["day_count"] == "ACT/ACT ICMA":
            rules.refuse("is shorter than a period")
        return {"frequency": "1T"}
    if last < terms["maturity"]:
        odd["last_regular_coupon"] = last
    if last.day != day and step > 0:
        odd["roll_day"] = str(day)
    return odd


def _single(rules: Element, terms: Terms) -> Terms:
    rules.ignore("EndOfMonth")
    return {"frequency": "1T"}


def _standard(rules: Element, terms: Terms) -> Terms:
    """Run a default swap's dates from the quarter's before the start to that after the end."""
    rules.one("EndOfMonth").must_be(False)
    if terms["frequency"] != "3M":
        rules.one("Tenor").refuse("has no equivalent beside the rules of default swaps, but for 3M")
    cycle = _cycle(dt.date(terms["start"].year - 1, 3, CDS_DAY), 3, CDS_DAY)
    quarters = list(takewhile(lambda date: date.year <= terms["maturity"].year + 1, cycle))
    rolled = moved(quarters, terms["calendar"], terms["roll"])
    return {
        "start": max(day for day, on in zip(quarters, rolled, strict=True) if on <= terms["start"]),
        "maturity": min(day for day in quarters if day >= terms["maturity"]),
    }


def _cycle(anchor: dt.date, step: int, day: int, direction: int = 1) -> Iterator[dt.date]:
    yield anchor
    for k in count(direction, direction):
        if step < 0:
            yield anchor - dt.timedelta(k * step)
        else:
            month = anchor.year * 12 + anchor.month - 1 + k * step
            first = dt.date(month // 12, month % 12 + 1, 1)
            yield first.replace(day=min(day, monthrange(first.year, first.month)[1]))


def period_ends(terms: Terms) -> Dates:
    """Return the end of each period, before any roll."""
    anchor = terms.get("last_regular_coupon") or terms["maturity"]
    step, day = FREQUENCIES[terms["frequency"]], int(terms.get("roll_day") or anchor.day)
    first = terms.get("first_coupon") or terms["start"] + dt.timedelta(1)
    regular = takewhile(lambda date: date >= first, _cycle(anchor, step, day, -1))
    return sorted({terms["maturity"], *regular})


def moved(dates: Sequence[dt.date], calendar: str | None, roll: str, by: int = 0) -> Dates:
    """Roll each date off a holiday, and then move it by so many business days."""
    if not calendar:
        return [date + dt.timedelta(by) for date in dates]
    days = np.array([*map(day_number, dates)], np.int32)
    return _calendars(calendar).moved(1, days, ROLLS.index(roll), by).astype("M8[D]").tolist()


@cache
def _calendars(name: str) -> Calendars:
    return Calendars({name: exceptions(name, {})})
