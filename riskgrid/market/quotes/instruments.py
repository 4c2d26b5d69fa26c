"""The bonds and swaps whose par rates a curve is quoted as, on each day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.centres import OwnCalendars, exceptions
from riskgrid.dates.civil import OVERNIGHT, Days, add_months, month_and_day, parse_tenor
from riskgrid.dates.schedule import LEEWAY, live_periods
from riskgrid.market.quotes.conventions import Convention
from riskgrid.market.quotes.standard_cds import quarters
from riskgrid_kernels.bootstrap import Flows
from riskgrid_kernels.conventions import DAY_COUNTS, FREQUENCIES
from riskgrid_kernels.dates import FOLLOWING, MODIFIED_FOLLOWING
from riskgrid_kernels.periods import Periods, Schedules


class Dated(NamedTuple):
    """By day and then by tenor, in one row."""

    today: Days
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
    return Dated(
        np.repeat(days, len(tenors)), start.ravel(), maturity.ravel(), roll, is_monthly, calendars
    )


def pillars(days: Days, tenors: Sequence[str], convention: Convention, own: OwnCalendars) -> Days:
    """(day, tenor): the last day that each instrument reads."""
    if convention.quote == "par_spread":
        return quarters(days, tenors).pillars
    dated = _dated(days, tenors, convention, own)
    last = dated.calendars.moved(len(dated.calendars.exceptions), dated.maturity, dated.roll)
    return last.reshape(len(days), -1)


def flows(days: Days, tenors: Sequence[str], convention: Convention, own: OwnCalendars) -> Flows:
    """Of receiving the par rate."""
    dated = _dated(days, tenors, convention, own)
    fixed = _periods(dated, convention.quote_frequency, convention)
    parts: list[tuple[ArrayLike, ...]]  # the instrument, and then as in `Flows`
    if convention.quote_discount_curve:
        floats = _periods(dated, convention.quote_float_frequency, convention)
        today, set_on = dated.today[fixed.owner], dated.today[floats.owner]
        parts = [
            (fixed.owner, 0.0, fixed.accrual, 0, 0, fixed.pay - today),
            (
                floats.owner,
                -1.0,
                0.0,
                floats.begin - set_on,
                floats.end - set_on,
                floats.pay - set_on,
            ),
            (floats.owner, 1.0, 0.0, 0, 0, floats.pay - set_on),
        ]
    else:  # a bond at par; and a floating leg that its own curve discounts is worth its notional
        each, is_last = np.arange(len(dated.today)), np.diff(fixed.owner, append=-1) != 0
        parts = [
            (each, -1.0, 0.0, dated.start - dated.today, 0, 0),
            (fixed.owner, is_last, fixed.accrual, fixed.pay - dated.today[fixed.owner], 0, 0),
        ]
    owner, *columns = (
        np.concatenate(own)
        for own in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    order, counts = np.argsort(owner, kind="stable"), np.bincount(owner, minlength=len(dated.today))
    return Flows(
        np.append(0, counts.cumsum()).astype(np.int32),
        *(own[order].astype(float, copy=False) for own in columns),
    )


def _periods(dated: Dated, frequency: str, convention: Convention) -> Periods:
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
    return live_periods(terms, dated.calendars, int(dated.today[0]) - LEEWAY)
