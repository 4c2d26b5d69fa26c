"""Coupon periods.

A schedule's regular dates are numbered from its anchor, date 0. Period k ends on date k, but
that the first begins on `start` and the last ends on `maturity`, which may make either odd.
"""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.dates import (
    DAYS_A_MONTH,
    ICMA,
    BusinessDays,
    advanced,
    following,
    month_of,
    rolled,
    year_fraction,
)
from riskgrid_kernels.jit import Floats, Integers, inline, kernel, wide

NEVER = 2**30  # in place of a date that is not given
THIRD_WEDNESDAY = 32  # as a day of the month
A_WEDNESDAY = 6
LEEWAY = 45  # calendar days; more than a roll and a lag together can move a date
Field = Integers | int


class Schedules(NamedTuple):
    """The terms of each schedule. By default it rolls back from maturity, with a short first
    period."""

    start: Integers
    maturity: Integers
    step: Field  # months; or if negative, days
    calendar: Field
    roll: Field
    end_of_month: Field
    adjust_accrual: Field
    payment_days: Field
    day_count: Field
    first_coupon: Field = NEVER
    last_regular: Field = NEVER
    roll_day: Field = 0  # of the month, if not the anchor's
    equal_coupons: Field = 0
    accrue_to: Field = NEVER  # no accrual counts beyond this day
    merged_after: Field = NEVER  # the periods that begin after this day are given as one


class Periods(NamedTuple):
    """Schedule by schedule, and in date order."""

    owner: Integers  # the place of the period's schedule
    begin: Integers
    end: Integers
    pay: Integers
    scheduled: Integers  # the end, before any roll
    roll_day: Integers
    accrual: Floats  # NaN for a first period whose end is no regular date


class Cycle(NamedTuple):
    anchor: int
    month: int
    day: int
    step: int


START, MATURITY, STEP, CALENDAR, ROLL, END_OF_MONTH, ADJUSTS, LAG, DAY_COUNT = range(9)
FIRST, LAST_REGULAR, ROLL_DAY, IS_EQUAL, ACCRUE_TO, MERGED_AFTER = range(9, len(Schedules._fields))


@inline
def _cycle(anchor: int, own: Integers, business: BusinessDays, firsts: Integers) -> Cycle:
    month = month_of(anchor, firsts)
    day = anchor - firsts[month] + 1
    if (
        own[END_OF_MONTH]
        and following(anchor + 1, own[CALENDAR], wide(0), business) >= firsts[month + 1]
    ):
        day = 31
    return Cycle(anchor, month, wide(own[ROLL_DAY]) or day, wide(own[STEP]))


@inline
def _date(cycle: Cycle, k: int, firsts: Integers) -> int:
    """Each comes from the anchor, not from its neighbour, so a 31st survives February."""
    if cycle.step < 0 or k == 0:
        return cycle.anchor - k * cycle.step
    month = min(max(cycle.month + k * cycle.step, 0), len(firsts) - 2)
    if cycle.day == THIRD_WEDNESDAY:
        return firsts[month] + (A_WEDNESDAY - firsts[month]) % 7 + 14
    return min(firsts[month] + cycle.day, firsts[month + 1]) - 1


@inline
def _first_after(cycle: Cycle, day: int, firsts: Integers) -> int:
    days = cycle.step * DAYS_A_MONTH if cycle.step > 0 else -cycle.step
    k = int(np.floor((day - cycle.anchor) / days)) - 1
    while _date(cycle, k, firsts) <= day:
        k += 1
    return k


@inline
def _place_of(
    cycle: Cycle, day: int, own: Integers, business: BusinessDays, firsts: Integers
) -> int:
    """The regular date that is this day, or that rolls to it; or else NEVER."""
    after, found = _first_after(cycle, day, firsts), wide(NEVER)
    for k in (after, after - 1):
        date = _date(cycle, k, firsts)
        if day in (date, rolled(date, own[CALENDAR], own[ROLL], business, firsts)):
            found = k
    return found


@inline
def _accruing(day: int, own: Integers, business: BusinessDays, firsts: Integers) -> int:
    return rolled(day, own[CALENDAR], own[ROLL], business, firsts) if own[ADJUSTS] else day


@inline
def _regular_periods(
    cycle: Cycle, begin: int, end: int, own: Integers, business: BusinessDays, firsts: Integers
) -> float:
    """How many there are between two days, each counted by its own length (ICMA's rule 251)."""
    k, count, before = _first_after(cycle, begin, firsts) - 2, 0.0, wide(-NEVER)
    while before < end:
        after = _accruing(_date(cycle, k, firsts), own, business, firsts)
        if after > max(before, begin):
            count += (min(end, after) - max(begin, before)) / (after - before)
        k, before = k + 1, after
    return count


@inline
def _first_period(cycle: Cycle, own: Integers, firsts: Integers) -> int:
    """A cycle may keep to month ends from a last business day, such as a 29th. A start on a 29th
    or a 30th then leaves no stub of a day or two, as in QuantLib."""
    is_as_given = own[ROLL_DAY] != 0 or cycle.anchor + 1 == firsts[cycle.month + 1]
    day = cycle.day if is_as_given else cycle.anchor - firsts[cycle.month] + 1
    return _first_after(Cycle(cycle.anchor, cycle.month, day, cycle.step), wide(own[START]), firsts)


@inline
def _outline(
    own: Integers, business: BusinessDays, firsts: Integers
) -> tuple[Cycle, int, int, bool]:
    """The cycle, the first and the last period, and whether the first coupon is off the cycle."""
    maturity, has_last = wide(own[MATURITY]), own[LAST_REGULAR] != NEVER
    cycle = _cycle(min(maturity, own[LAST_REGULAR]), own, business, firsts)
    first, last = _first_period(cycle, own, firsts), wide(cycle.anchor < maturity)
    if own[FIRST] == NEVER:
        return cycle, first, last, False
    place = _place_of(cycle, wide(own[FIRST]), own, business, firsts)
    if place == NEVER and not has_last:  # it rolls forward, to a short last period
        cycle = _cycle(wide(own[FIRST]), own, business, firsts)
        return cycle, wide(0), _first_after(cycle, maturity - 1, firsts), False
    return cycle, first if place == NEVER else place, last, place == NEVER


@kernel
def fill_periods(
    terms: Integers, today: int, until: int, business: BusinessDays, firsts: Integers, out: Periods
) -> int:
    """Write the periods that are paid after `today`, and say how many there are. Those that begin
    long after `until` are left out. `terms` is (schedule, field of `Schedules`)."""
    count = 0
    for i in range(len(terms)):
        own = terms[i]
        start, maturity, calendar = wide(own[START]), wide(own[MATURITY]), own[CALENDAR]
        cycle, first, last, is_astray = _outline(own, business, firsts)
        leeway = LEEWAY * (calendar > 0)
        live = min(max(first, _first_after(cycle, today - leeway, firsts)), last)
        regular = _date(cycle, live - 1, firsts)
        begin = _accruing(start if live == first else regular, own, business, firsts)
        is_regular = begin == _accruing(regular, own, business, firsts)
        for place in range(live, last + 1 if start < maturity else live):
            k = last if begin > own[MERGED_AFTER] else place
            regular = _date(cycle, k, firsts)
            day = maturity if k == last else regular
            moved = rolled(day, calendar, own[ROLL], business, firsts)
            end, pay = moved if own[ADJUSTS] else day, advanced(moved, calendar, own[LAG], business)
            if pay > today and begin < end:  # a stub of a day or two can roll away
                stop = max(min(end, own[ACCRUE_TO]), begin)
                is_whole = is_regular and day == regular and stop == end
                if is_whole and (own[IS_EQUAL] or own[DAY_COUNT] == ICMA):
                    accrual = cycle.step / 12
                elif own[DAY_COUNT] == ICMA:
                    accrual = (
                        cycle.step
                        / 12
                        * _regular_periods(cycle, begin, stop, own, business, firsts)
                    )
                else:
                    is_final = k == last and stop == end
                    accrual = year_fraction(
                        own[DAY_COUNT], begin, stop, is_final, calendar, business, firsts
                    )
                out.owner[count], out.begin[count], out.end[count] = i, begin, end
                out.pay[count], out.scheduled[count], out.roll_day[count] = pay, day, cycle.day
                out.accrual[count] = np.nan if is_astray and k == first else accrual
                count += 1
            begin, is_regular = end, True
            if k == last or day > until + leeway:
                break
    return count
