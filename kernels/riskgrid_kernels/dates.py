"""Business days and day counts. A date is a count of days since 1970-01-01."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.conventions import DAY_COUNTS
from riskgrid_kernels.jit import Floats, Integers, inline, kernel, wide

ROLLS = ("modified_following", "following", "modified_preceding", "preceding", "unadjusted")
MODIFIED_FOLLOWING, FOLLOWING, MODIFIED_PRECEDING, PRECEDING, UNADJUSTED = range(len(ROLLS))
ACT_360, ACT_365F, THIRTY, THIRTY_E, ISDA, THIRTY_US, THIRTY_E_ISDA, NO_LEAP, BUS_252, ICMA = range(
    len(DAY_COUNTS)
)
FEBRUARY = 1
DAYS_A_MONTH = 365.2425 / 12


class BusinessDays(NamedTuple):
    """Numbered on through the calendars, one after another."""

    days: Integers
    before: Integers  # (calendar, day from `first`): how many there are before that day
    first: int


@inline
def month_of(day: int, firsts: Integers) -> int:
    """`firsts` has the first day of each month, from a January."""
    month = min(max(int((day - firsts[0]) / DAYS_A_MONTH), 1), len(firsts) - 14)
    return month + (day >= firsts[month + 1]) - (day < firsts[month])


@inline
def following(day: int, calendar: int, more: int, business: BusinessDays) -> int:
    # The ends of the table, which no trade reaches, stand in for what lies beyond.
    place = min(max(day - business.first, 40), business.before.shape[1] - 40)
    return business.days[business.before[calendar, place] + more]


@inline
def rolled(day: int, calendar: int, roll: int, business: BusinessDays, firsts: Integers) -> int:
    later = day if roll == UNADJUSTED else following(day, calendar, wide(0), business)
    if later == day or roll == FOLLOWING:
        return later
    earlier, month = following(day, calendar, wide(-1), business), month_of(day, firsts)
    if roll == MODIFIED_FOLLOWING:
        return later if later < firsts[month + 1] else earlier
    return earlier if roll == PRECEDING or earlier >= firsts[month] else later


@inline
def advanced(day: int, calendar: int, count: int, business: BusinessDays) -> int:
    is_later = count > 0
    return following(day + is_later, calendar, count - is_later, business) if count else day


@inline
def year_fraction(
    rule: int,
    start: int,
    end: int,
    is_final: bool,
    calendar: int,
    business: BusinessDays,
    firsts: Integers,
) -> float:
    """By any rule but ICMA's. The period `is_final` if it ends with its contract."""
    if rule in (ACT_360, ACT_365F):
        return (end - start) / (360 if rule == ACT_360 else 365)
    if rule == BUS_252:
        before = business.before[calendar]
        return (before[end - business.first] - before[start - business.first]) / 252
    month1, month2 = month_of(start, firsts), month_of(end, firsts)
    if rule == NO_LEAP:
        return (
            _without_leap_days(end, month2, firsts) - _without_leap_days(start, month1, firsts)
        ) / 365
    if rule == ISDA:
        year1, year2 = month1 // 12, month2 // 12
        first1, first2 = firsts[12 * year1], firsts[12 * year2]
        share1 = (start - first1) / (firsts[12 * year1 + 12] - first1)
        share2 = (end - first2) / (firsts[12 * year2 + 12] - first2)
        return year2 - year1 + (share2 - share1)
    day1, day2 = min(start - firsts[month1] + 1, 30), end - firsts[month2] + 1
    if rule in (THIRTY_US, THIRTY_E_ISDA):  # February's last day may count as the 30th
        closes1, closes2 = (
            _closes_february(start, month1, firsts),
            _closes_february(end, month2, firsts),
        )
        day1 = 30 if closes1 else day1
        day2 = 30 if closes2 and (closes1 if rule == THIRTY_US else not is_final) else day2
    day2 = min(day2, 30) if rule in (THIRTY_E, THIRTY_E_ISDA) or day1 == 30 else day2
    return (30 * (month2 - month1) + day2 - day1) / 360 if start != end else 0.0


@inline
def _closes_february(day: int, month: int, firsts: Integers) -> bool:
    return month % 12 == FEBRUARY and day + 1 == firsts[month + 1]


@inline
def _without_leap_days(day: int, month: int, firsts: Integers) -> int:
    """A day's number, if no year had a 29 February."""
    january = month - month % 12
    in_year, is_leap = day - firsts[january], firsts[january + 12] - firsts[january] == 366
    return 365 * (month // 12) + in_year - (is_leap and in_year >= 31 + 28)


@kernel
def move_days(moves: Integers, business: BusinessDays, firsts: Integers) -> Integers:
    """`moves` has four rows: each day, its calendar, its roll, and then business days to go."""
    moved = np.empty(moves.shape[1], np.int32)
    for i in range(len(moved)):
        day, calendar = wide(moves[0, i]), moves[1, i]
        day = rolled(day, calendar, moves[2, i], business, firsts)
        moved[i] = advanced(day, calendar, moves[3, i], business)
    return moved


@kernel
def year_fractions(
    periods: Integers, business: BusinessDays, firsts: Integers, out: Floats
) -> None:
    """`periods` has five rows: each day count, start, end, `is_final` and calendar."""
    for i in range(len(out)):
        start, end, is_final = wide(periods[1, i]), wide(periods[2, i]), periods[3, i] != 0
        out[i] = year_fraction(periods[0, i], start, end, is_final, periods[4, i], business, firsts)
