"""Coupon periods of many trades at once."""

import numpy as np

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import FIRST_DAYS, as_rows
from riskgrid_kernels.periods import LEEWAY, NEVER, Periods, Schedules, fill_periods

SHORTEST_MONTH = 28


def live_periods(
    terms: Schedules, calendars: Calendars, today: int, until: int | None = None
) -> Periods:
    """The periods paid after `today`; with `until`, perhaps only those that begin by then."""
    rows, until = as_rows(*terms), NEVER if until is None else until
    start, maturity, step = rows[:3]
    span = np.minimum(maturity, until + LEEWAY) - np.maximum(start, today - LEEWAY)
    most = int((span.clip(0) // np.where(step > 0, step * SHORTEST_MONTH, -step) + 3).sum())
    owner, begin, end, pay, scheduled, roll_day = np.empty((6, most), np.int32)
    room = Periods(owner, begin, end, pay, scheduled, roll_day, np.empty(most))
    by_schedule = np.ascontiguousarray(rows.T)
    live = fill_periods(by_schedule, today, until, calendars.business_days, FIRST_DAYS, room)
    return Periods._make(field[:live] for field in room)
