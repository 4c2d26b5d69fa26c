"""Coupon periods of many trades at once."""

import numpy as np

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import FIRST_DAYS, Days, as_rows, from_month_and_day, month_and_day
from riskgrid_kernels.dates import Periods, Schedules, fill_periods

FREQUENCIES = {"1M": 1, "2M": 2, "3M": 3, "4M": 4, "6M": 6, "12M": 12, "1Y": 12}
LONGEST_LAG = 10  # business days, of a fixing or a payment
LEEWAY = 45  # calendar days; more than a roll and a lag together can move a date


def live_periods(
    terms: Schedules, calendars: Calendars, today: int, until: int | None = None
) -> Periods:
    """The periods paid after `today`; with `until`, perhaps only those that begin by then."""
    terms = Schedules(*as_rows(*terms))
    month, day = month_and_day(terms.maturity)
    if terms.end_of_month.any():
        next_month = month_and_day(calendars.following(terms.calendar, terms.maturity + 1))[0]
        day = np.where(terms.end_of_month & (next_month > month), 31, day)

    def ends_after(floor: Days) -> Days:
        steps = (month - month_and_day(floor)[0]) // terms.months
        count = steps + (from_month_and_day(month - steps * terms.months, day) > floor)
        return np.where(terms.maturity > floor, count, 0)

    leeway = LEEWAY * (terms.calendar > 0)
    first = ends_after(np.maximum(terms.start, today - leeway))
    count = first if until is None else first - np.maximum(ends_after(until + leeway) - 1, 0)
    spans, most = as_rows(month - first * terms.months, day, count.clip(0)), count.clip(0).sum()
    owner, begin, end, pay = np.empty((4, most), np.int32)
    room = Periods(owner, begin, end, pay, np.empty(most))
    live = fill_periods(terms, spans, today, calendars.business_days, FIRST_DAYS, room)
    return Periods._make(field[:live] for field in room)
