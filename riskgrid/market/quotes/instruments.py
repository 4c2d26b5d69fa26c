"""The bonds and swaps whose par rates a curve is quoted as, on each day."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.centres import OwnCalendars, exceptions
from riskgrid.dates.civil import OVERNIGHT, Days, add_months, month_and_day, parse_tenor
from riskgrid.dates.schedule import LEEWAY, live_periods
from riskgrid.market.quotes.conventions import Convention
from riskgrid.market.quotes.standard_cds import quarters
from riskgrid_kernels.bootstrap import Coupons, Instruments
from riskgrid_kernels.conventions import DAY_COUNTS, FREQUENCIES
from riskgrid_kernels.dates import FOLLOWING, MODIFIED_FOLLOWING
from riskgrid_kernels.periods import Schedules


class Dated(NamedTuple):
    """By day and then by tenor, in one row."""

    start: Days
    maturity: Days  # before any roll
    roll: Days
    is_monthly: np.ndarray
    calendars: Calendars


def spot_dates(days: Days, convention: Convention, own: OwnCalendars) -> tuple[Days, Calendars]:
    """With the convention's calendar, which is the last of them."""
    name = convention.quote_calendar
    calendars = Calendars({name: exceptions(name, own)} if name else {})
    id, lag = len(calendars.exceptions), convention.spot_days
    return calendars.moved(id, days, by=lag) if lag else calendars.following(id, days), calendars


def _dated(days: Days, tenors: Sequence[str], convention: Convention, own: OwnCalendars) -> Dated:
    spot, calendars = spot_dates(days, convention, own)
    months, extra = np.array([*map(parse_tenor, tenors)], np.int32).T
    at_once = calendars.following(len(calendars.exceptions), days)
    start = np.where(np.equal(tenors, OVERNIGHT), at_once[:, None], spot[:, None])
    maturity, is_monthly = add_months(start, months) + extra, np.tile(months > 0, len(days))
    roll = np.where(is_monthly, MODIFIED_FOLLOWING, FOLLOWING)
    return Dated(start.ravel(), maturity.ravel(), roll, is_monthly, calendars)


def pillars(days: Days, tenors: Sequence[str], convention: Convention, own: OwnCalendars) -> Days:
    """(day, tenor): the last day that each instrument reads."""
    if convention.quote == "par_spread":
        return quarters(days, tenors).pillars
    dated = _dated(days, tenors, convention, own)
    last = dated.calendars.moved(len(dated.calendars.exceptions), dated.maturity, dated.roll)
    return last.reshape(len(days), -1)


def instruments(
    days: Days, tenors: Sequence[str], convention: Convention, own: OwnCalendars
) -> Instruments:
    start = _dated(days, tenors, convention, own).start.reshape(len(days), -1)
    return Instruments(days, start, np.array(_families(tenors, convention), np.int32))


def _families(tenors: Sequence[str], convention: Convention) -> list[int]:
    """Schedules roll back from maturity: those that end whole periods apart share their dates."""
    steps = [FREQUENCIES[convention.quote_frequency]]
    if convention.quote_discount_curve:
        steps.append(FREQUENCIES[convention.quote_float_frequency])
    # This day count treats the last period unlike the others.
    can_share = min(steps) > 0 and convention.quote_day_count != "30E/360 ISDA"
    keys = [
        months % math.lcm(*steps) if can_share and (months := parse_tenor(tenor)[0]) else tenor
        for tenor in tenors
    ]
    return [list(dict.fromkeys(keys)).index(key) for key in keys]


def coupons(
    days: Days, tenors: Sequence[str], convention: Convention, own: OwnCalendars, frequency: str
) -> Coupons:
    """Of each family's longest instrument. `tenors` ascend."""
    longest = list(dict(zip(_families(tenors, convention), tenors, strict=True)).values())
    dated = _dated(days, longest, convention, own)
    terms = Schedules(
        dated.start,
        dated.maturity,
        FREQUENCIES[frequency],
        len(dated.calendars.exceptions),
        dated.roll,
        end_of_month=0,
        adjust_accrual=int(convention.quote == "par_swap"),
        payment_days=0,
        day_count=DAY_COUNTS.index(convention.quote_day_count),
        roll_day=month_and_day(dated.start)[1] * dated.is_monthly,
    )
    found = live_periods(terms, dated.calendars, int(days[0]) - LEEWAY)
    edges = np.searchsorted(found.owner, np.arange(len(dated.start) + 1)).astype(np.int32)
    first, stop = (part.reshape(len(days), -1) for part in (edges[:-1], edges[1:]))
    return Coupons(first, stop, found.begin, found.end, found.pay, found.accrual)
