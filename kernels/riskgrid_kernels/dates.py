"""Business days, day counts and coupon periods. A date is a count of days since 1970-01-01."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline, kernel, wide

ROLLS = ("modified_following", "following", "modified_preceding", "preceding", "unadjusted")
MODIFIED_FOLLOWING, FOLLOWING, MODIFIED_PRECEDING, PRECEDING, UNADJUSTED = range(len(ROLLS))
DAY_COUNTS = ("ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT", "ACT/ACT ICMA")
ACT_360, ACT_365F, THIRTY, THIRTY_E, ISDA, ICMA = range(len(DAY_COUNTS))
DAYS_A_MONTH = 365.2425 / 12


class BusinessDays(NamedTuple):
    """Numbered on through the calendars, one after another."""

    days: Integers
    before: Integers  # (calendar, day from `first`): how many there are before that day
    first: int


class Schedules(NamedTuple):
    """The terms of each schedule. It rolls back from maturity, with a short first period."""

    start: Integers
    maturity: Integers
    months: Integers
    calendar: Integers
    roll: Integers
    end_of_month: Integers
    adjust_accrual: Integers
    payment_days: Integers
    day_count: Integers


class Periods(NamedTuple):
    """Schedule by schedule, and in date order."""

    owner: Integers  # the place of the period's schedule
    begin: Integers
    end: Integers
    pay: Integers
    accrual: Floats


@inline
def _month_of(day: int, firsts: Integers) -> int:
    """`firsts` has the first day of each month, from a January."""
    month = min(max(int((day - firsts[0]) / DAYS_A_MONTH), 1), len(firsts) - 14)
    return month + (day >= firsts[month + 1]) - (day < firsts[month])


@inline
def _following(day: int, calendar: int, more: int, business: BusinessDays) -> int:
    # The ends of the table, which no trade reaches, stand in for what lies beyond.
    place = min(max(day - business.first, 40), business.before.shape[1] - 40)
    return business.days[business.before[calendar, place] + more]


@inline
def _rolled(day: int, calendar: int, roll: int, business: BusinessDays, firsts: Integers) -> int:
    later = day if roll == UNADJUSTED else _following(day, calendar, wide(0), business)
    if later == day or roll == FOLLOWING:
        return later
    earlier, month = _following(day, calendar, wide(-1), business), _month_of(day, firsts)
    if roll == MODIFIED_FOLLOWING:
        return later if later < firsts[month + 1] else earlier
    return earlier if roll == PRECEDING or earlier >= firsts[month] else later


@inline
def _advanced(day: int, calendar: int, count: int, business: BusinessDays) -> int:
    is_later = count > 0
    return _following(day + is_later, calendar, count - is_later, business) if count else day


@inline
def _year_fraction(rule: int, start: int, end: int, days_a_year: float, firsts: Integers) -> float:
    if rule in (ACT_360, ACT_365F, ICMA):
        return (end - start) / (days_a_year if rule == ICMA else 360 if rule == ACT_360 else 365)
    month1, month2 = _month_of(start, firsts), _month_of(end, firsts)
    if rule == ISDA:
        year1, year2 = month1 // 12, month2 // 12
        first1, first2 = firsts[12 * year1], firsts[12 * year2]
        share1 = (start - first1) / (firsts[12 * year1 + 12] - first1)
        share2 = (end - first2) / (firsts[12 * year2 + 12] - first2)
        return year2 - year1 + (share2 - share1)
    day1, day2 = min(start - firsts[month1] + 1, 30), end - firsts[month2] + 1
    day2 = min(day2, 30) if rule == THIRTY_E or day1 == 30 else day2
    return (30 * (month2 - month1) + day2 - day1) / 360


@kernel
def move_days(moves: Integers, business: BusinessDays, firsts: Integers) -> Integers:
    """`moves` has four rows: each day, its calendar, its roll, and then business days to go."""
    moved = np.empty(moves.shape[1], np.int32)
    for i in range(len(moved)):
        day, calendar = wide(moves[0, i]), moves[1, i]
        day = _rolled(day, calendar, moves[2, i], business, firsts)
        moved[i] = _advanced(day, calendar, moves[3, i], business)
    return moved


@kernel
def year_fractions(periods: Integers, days_a_year: Floats, firsts: Integers, out: Floats) -> None:
    """`periods` has three rows: each day count, start and end."""
    for i in range(len(out)):
        start, end = wide(periods[1, i]), wide(periods[2, i])
        out[i] = _year_fraction(periods[0, i], start, end, days_a_year[i], firsts)


@kernel
def fill_periods(
    terms: Schedules,
    spans: Integers,
    today: int,
    business: BusinessDays,
    firsts: Integers,
    out: Periods,
) -> int:
    """Write the periods that are paid after `today`, and say how many there are.

    `spans` has three rows: the month in which each schedule's first full period would begin,
    the day of the month, and how many periods to look at.
    """
    count = 0
    for i in range(spans.shape[1]):
        calendar, roll, step = terms.calendar[i], terms.roll[i], terms.months[i]
        start, begin, full_begin = wide(terms.start[i]), wide(0), wide(0)
        for k in range(spans[2, i] + 1):
            # Each date comes from maturity, not from its neighbour, so a 31st survives February.
            month = spans[0, i] + k * step
            day = min(firsts[month] + spans[1, i], firsts[month + 1], terms.maturity[i] + 1) - 1
            rolled = _rolled(day, calendar, roll, business, firsts)
            end = rolled if terms.adjust_accrual[i] else day
            if k == 0 and start > day:
                begin, full_begin = start, end
                if terms.adjust_accrual[i]:
                    begin = _rolled(start, calendar, roll, business, firsts)
                continue
            pay = _advanced(rolled, calendar, terms.payment_days[i], business)
            if k > 0 and pay > today and begin < end:  # a stub of a day or two can roll away
                days_a_year = (end - full_begin) * 12.0 / step
                accrual = _year_fraction(terms.day_count[i], begin, end, days_a_year, firsts)
                out.owner[count], out.begin[count], out.end[count] = i, begin, end
                out.pay[count], out.accrual[count] = pay, accrual
                count += 1
            begin = full_begin = end
    return count
