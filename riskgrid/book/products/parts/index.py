"""When a floating rate is fixed, and which days it is for."""

from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.products.parts import legs
from riskgrid.columns import is_given, term
from riskgrid.dates.civil import Days, add_months
from riskgrid.dates.day_count import year_fractions
from riskgrid.grouping import integers
from riskgrid.market.fixings import BUSINESS_YEAR
from riskgrid.market.market import Market
from riskgrid_kernels.conventions import DAY_COUNTS
from riskgrid_kernels.dates import FOLLOWING, MODIFIED_FOLLOWING, PRECEDING, UNADJUSTED
from riskgrid_kernels.jit import Floats

BASES = {"ACT/360": 360, "ACT/365F": 365, "BUS/252": BUSINESS_YEAR}  # of overnight rates
IS_OVERNIGHT = pl.col("overnight").eq_missing("yes")
OWN_PERIOD = ("index_tenor", "index_day_count", "fixing_calendar")


class FixingPeriods(NamedTuple):
    fixed_on: Days
    first: Days
    last: Days
    accrual: Floats  # by the index's day count


def index_day_count(leg: pl.DataFrame) -> pl.Expr:
    return pl.coalesce(term(leg, "index_day_count"), "day_count")


def fixing_periods(
    leg: pl.DataFrame, row: Days, begin: Days, end: Days, accrual: Floats, market: Market
) -> FixingPeriods:
    """For periods of these rows of `leg`. Unless its terms say otherwise, a rate is for the period
    itself."""
    calendars, is_overnight = market.calendars, legs.codes(leg["overnight"], ("no", "yes")) == 1
    lags = np.where(is_overnight, 0, integers(leg["fixing_days"], 0))
    if not any(is_given(leg, name) for name in OWN_PERIOD):
        ids = calendars.ids(leg["calendar"])
        fixed_on = (
            calendars.moved(ids.take(row), begin, by=-lags.take(row))
            if lags.any()
            else begin.copy()
        )
        return FixingPeriods(fixed_on, begin, end, accrual)

    own = leg.with_columns(
        calendar=pl.coalesce(term(leg, "fixing_calendar"), "calendar"),
        day_count=index_day_count(leg),
        tenor=legs.step(term(leg, "index_tenor")).fill_null(0),
        is_apart=term(leg, "fixing_calendar").is_not_null()
        | term(leg, "index_tenor").is_not_null(),
        is_recounted=term(leg, "index_day_count").is_not_null(),
    )["calendar", "day_count", "tenor", "is_apart", "is_recounted"][row]
    ids, lags, tenor, is_apart = (
        calendars.ids(own["calendar"]),
        lags[row],
        own["tenor"].to_numpy(),
        own["is_apart"].to_numpy(),
    )
    # On the index's holiday a period takes the fixing before, and that deposit ends on a later day.
    fixed_on, next_fixed = (
        calendars.moved(ids, day, np.where(is_apart & (lags == 0), roll, UNADJUSTED), -lags)
        for day, roll in ((begin, PRECEDING), (end, FOLLOWING))
    )
    first, last = (
        np.where(is_apart, calendars.moved(ids, fixed, by=lags), day)
        for fixed, day in ((fixed_on, begin), (next_fixed, end))
    )
    due = add_months(first, tenor.clip(0)) - tenor.clip(max=0)
    matures = calendars.moved(ids, due, np.where(tenor > 0, MODIFIED_FOLLOWING, FOLLOWING))
    last = np.where(tenor != 0, matures, np.maximum(last, first + 1))
    counted = year_fractions(legs.codes(own["day_count"], DAY_COUNTS), first, last, calendars, ids)
    return FixingPeriods(
        fixed_on, first, last, np.where(is_apart | own["is_recounted"].to_numpy(), counted, accrual)
    )
