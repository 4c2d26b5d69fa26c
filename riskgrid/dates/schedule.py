"""Coupon periods of many trades at once."""

from typing import NamedTuple

import numpy as np

from riskgrid.dates.civil import Days, from_month_and_day, month_and_day

FREQUENCIES = {"1M": 1, "2M": 2, "3M": 3, "4M": 4, "6M": 6, "12M": 12, "1Y": 12}


class Periods(NamedTuple):
    """The periods still to be paid, trade by trade and in date order."""

    trade: Days  # the place of the period's trade in the arguments
    start: Days
    end: Days


def live_periods(today: int, start: Days, maturity: Days, months: Days) -> Periods:
    """Periods that end after `today`, rolled back from maturity with a short first period."""
    month, day = month_and_day(maturity)
    count = _dates_after(np.maximum(start, today), month, day, months)
    trade = np.repeat(np.arange(len(start), dtype=np.int32), count)
    steps_back = np.cumsum(count, dtype=np.int32)[trade] - 1 - np.arange(len(trade), dtype=np.int32)
    # Each date comes from maturity, not from its neighbour, so a 31st survives February.
    step, day = months[trade], day[trade]
    end_month = month[trade] - steps_back * step
    begin = np.maximum(from_month_and_day(end_month - step, day), start[trade])
    return Periods(trade, begin, from_month_and_day(end_month, day))


def first_live_start(today: int, start: Days, maturity: Days, months: Days) -> Days:
    """When each trade's first unpaid period begins."""
    month, day = month_and_day(maturity)
    count = _dates_after(np.maximum(start, today), month, day, months)
    return np.maximum(from_month_and_day(month - count * months, day), start)


def _dates_after(floor: Days, month: Days, day: Days, months: Days) -> Days:
    steps = (month - month_and_day(floor)[0]) // months
    return steps + (from_month_and_day(month - steps * months, day) > floor)
