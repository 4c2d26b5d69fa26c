"""One of ORE's legs, in the columns of a trade's first leg."""

import datetime as dt
from bisect import bisect_left
from typing import NamedTuple

from riskgrid.ore.conventions import Conventions, Index, ceased_on, lag_of
from riskgrid.ore.files import parsed_date
from riskgrid.ore.schedules import Schedule, Terms, moved, read_schedule
from riskgrid.ore.xml import Element
from riskgrid_kernels.conventions import FREQUENCIES


class Leg(NamedTuple):
    source: Element
    sign: int  # +1 if it is received
    currency: str
    notional: float
    amortisation: str | None
    schedule: Schedule
    coupon: Terms  # with `rate`, which is the margin if it has an `index`

    @property
    def dates(self) -> Terms:
        return self.schedule.terms

    @property
    def floats(self) -> bool:
        return "index" in self.coupon


def read_leg(
    leg: Element, as_of: dt.date, conventions: Conventions, *, is_premium: bool = False
) -> Leg:
    if leg.one("LegType").choice({"fixed": False, "floating": True}):
        data = leg.one("FloatingLegData")
        index = conventions.rate_index(data.one("Index"))
        schedule = read_schedule(leg, as_of, "" if index.tenor else index.calendar)
        if (ceased := ceased_on(index)) and ceased <= as_of < schedule.payments[-1]:
            data.one("Index").refuse(
                f"{index.name} has ceased, and since {ceased} ORE pays its fallback rate,"
                " which has no equivalent"
            )
        coupon = _floating(data, index, schedule)
    else:
        data, schedule = leg.one("FixedLegData"), read_schedule(leg, as_of, is_premium=is_premium)
        rate, steps = _stepped(data.all("Rates/Rate"), data, schedule)
        coupon = {"rate": rate, "rate_steps": steps}
    leg.one("StrictNotionalDates").must_be(False)
    notionals = leg.all("Notionals/Notional")
    notional, shares = _stepped(notionals, leg.one("Notionals"), schedule, as_shares=True)
    sign = -1 if leg.one("Payer").flag() else 1
    return Leg(leg, sign, leg.one("Currency").text(), notional, shares, schedule, coupon)


def _floating(data: Element, index: Index, schedule: Schedule) -> Terms:
    dates, spreads = schedule.terms, data.all("Spreads/Spread")
    margin, steps = _stepped(spreads, data, schedule) if spreads else (0.0, None)
    terms: Terms = {"index": index.name, "rate": margin, "rate_steps": steps}
    data.one("IsInArrears").must_be(not index.tenor)
    for flag in ("HasSubPeriods", "IncludeSpread", "NakedOption", "LocalCapFloor"):
        data.one(flag).must_be(False)
    fixing_days = lag_of(data.one("FixingDays"), index.fixing_days)
    if index.tenor:
        terms["fixing_days"] = fixing_days or None
        if FREQUENCIES[index.tenor] != FREQUENCIES[dates["frequency"]]:
            terms["index_tenor"] = index.tenor
        data.one("IsAveraged").must_be(False)
    else:
        if fixing_days:
            data.one("FixingDays").refuse("an overnight rate's fixing days have no equivalent")
        data.one("Lookback").choice({"0d": 0}, "0D")
        terms |= {"overnight": "yes", "lockout_days": lag_of(data.one("RateCutoff")) or None}
        terms["averaging"] = "simple" if data.one("IsAveraged").flag(False) else None
    if index.calendar != dates["calendar"] or dates["adjust_accrual"]:
        terms["fixing_calendar"] = index.calendar
    if index.day_count != dates["day_count"]:
        terms["index_day_count"] = index.day_count
    if (gearing := constant(data, "Gearing")) != 1:
        terms["gearing"] = gearing
    return terms | {"coupon_cap": constant(data, "Cap"), "coupon_floor": constant(data, "Floor")}


def constant(parent: Element, name: str) -> float | None:
    """Return the one value of a list such as Caps. Refuse one that changes between periods."""
    elements = [element for element in parent.all(f"{name}s/{name}") if element.text("")]
    values = {element.number() for element in elements}
    if len(values) > 1 or (elements and elements[0].attribute("startDate")):
        parent.one(f"{name}s").refuse("changes from period to period")
    return next(iter(values), None)


def _stepped(
    values: list[Element], parent: Element, schedule: Schedule, as_shares: bool = False
) -> tuple[float, str | None]:
    """Return the first value and the later steps of a list that is by period or by `startDate`."""
    if not values:
        parent.refuse("has no amount or rate")
    first, starts = values[0].number(), schedule.scheduled[:-1]
    if _first_period(values[0], schedule):
        values[0].refuse("starts after its leg does, so the first period has no value")
    if len({bool(element.attribute("startDate")) for element in values[1:]}) > 1:
        parent.refuse("has a startDate for only part of its later values")
    steps: dict[dt.date, float] = {}
    previous = 0
    for place, element in enumerate(values[1:], 1):
        if as_shares and not first:
            element.refuse("follows a notional of zero")
        value = element.number() / (first if as_shares else 1)
        period = _first_period(element, schedule) if element.attribute("startDate") else place
        if period < previous:
            element.refuse("its startDate is before that of the value above it")
        previous = period
        if period < len(starts):
            steps[starts[period]] = value
    if set(steps.values()) <= {1 if as_shares else first}:
        return first, None
    changes = (
        f"{day}={value:.15f}".rstrip("0").rstrip(".") for day, value in sorted(steps.items())
    )
    return first, " ".join(changes)


def _first_period(element: Element, schedule: Schedule) -> int:
    """Return the place of the first period that begins on or after a value's `startDate`."""
    if not (given := element.attribute("startDate")):
        return 0
    date = parsed_date(given) or element.refuse("has a bad startDate")
    # ORE rolls this date as it does the periods.
    return bisect_left(schedule.accruals, moved([date], schedule.calendar, schedule.roll)[0])
