"""Coupon periods of many trades at once."""

from typing import NamedTuple

import numpy as np

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import Days, from_month_and_day, month_and_day

FREQUENCIES = {"1M": 1, "2M": 2, "3M": 3, "4M": 4, "6M": 6, "12M": 12, "1Y": 12}
LONGEST_LAG = 10  # business days, of a fixing or a payment
LEEWAY = 45  # calendar days; more than a roll and a lag together can move a date


class Schedules(NamedTuple):
    """The terms of each schedule. It rolls back from maturity, with a short first period."""

    start: Days
    maturity: Days
    months: Days
    calendar: Days
    roll: Days
    end_of_month: np.ndarray
    adjust_accrual: np.ndarray
    payment_days: Days


class Periods(NamedTuple):
    """The periods still to be paid, schedule by schedule and in date order."""

    owner: Days  # the place of the period's schedule
    begin: Days
    end: Days
    pay: Days
    full_begin: Days  # where the period would begin if it were not short


def live_periods(
    terms: Schedules, calendars: Calendars, today: int, until: int | None = None
) -> Periods:
    """The periods paid after `today`; with `until`, perhaps only those that begin by then."""
    month, day = month_and_day(terms.maturity)
    closes_month = month_and_day(calendars.following(terms.calendar, terms.maturity + 1))[0] > month
    day = np.where(terms.end_of_month & closes_month, 31, day)

    def ends_after(floor: Days) -> Days:
        steps = (month - month_and_day(floor)[0]) // terms.months
        count = steps + (from_month_and_day(month - steps * terms.months, day) > floor)
        return np.where(terms.maturity > floor, count, 0)

    leeway = LEEWAY * (terms.calendar > 0)
    first = ends_after(np.maximum(terms.start, today - leeway))
    count = first if until is None else first - np.maximum(ends_after(until + leeway) - 1, 0)
    count = np.maximum(count, 0)
    owner = np.repeat(np.arange(len(count)), count)
    place = (
        np.arange(len(owner), dtype=np.int32) - (np.cumsum(count) - count).astype(np.int32)[owner]
    )
    steps_back = first[owner] - 1 - place

    # Each date comes from maturity, not from its neighbour, so a 31st survives February.
    step, day = terms.months[owner], day[owner]
    end_month = month[owner] - steps_back * step
    end = np.minimum(from_month_and_day(end_month, day), terms.maturity[owner])
    full_begin = from_month_and_day(end_month - step, day)
    periods = Periods(owner, np.maximum(full_begin, terms.start[owner]), end, end, full_begin)
    return _adjusted(periods, terms, calendars, today) if terms.calendar.any() else periods


def payment_dates(terms: Schedules, calendars: Calendars) -> Days:
    """When each schedule's last period is paid."""
    rolled = calendars.adjust(terms.calendar, terms.maturity, terms.roll)
    return calendars.advance(terms.calendar, rolled, terms.payment_days)


def _adjusted(periods: Periods, terms: Schedules, calendars: Calendars, today: int) -> Periods:
    owner = periods.owner
    calendar = terms.calendar[owner]
    roll = terms.roll[owner]
    accrues_rolled = terms.adjust_accrual[owner]
    dates = (periods.begin, periods.end, periods.full_begin)
    rolled = [calendars.adjust(calendar, days, roll) for days in dates]
    begin, end, full_begin = (
        np.where(accrues_rolled, new, old) for new, old in zip(rolled, dates, strict=True)
    )
    pay = calendars.advance(calendar, rolled[1], terms.payment_days[owner])
    live = (pay > today) & (begin < end)  # a stub of a day or two can roll away
    return Periods(*(field[live] for field in (owner, begin, end, pay, full_begin)))
