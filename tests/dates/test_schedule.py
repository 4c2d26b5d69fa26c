import datetime as dt

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from hypothesis import example, given, settings
from hypothesis import strategies as st

from riskgrid.dates.calendars import ROLLS, Calendars
from riskgrid.dates.civil import add_tenor, day_number
from riskgrid.dates.day_count import BY_DATES, year_fractions
from riskgrid.dates.schedule import live_periods
from riskgrid_kernels.conventions import DAY_COUNTS
from riskgrid_kernels.periods import Schedules
from tests.oracle import legs
from tests.oracle.market import date

EPOCH = ql.Date(1, 1, 1970).serialNumber()
ANY_DAY = st.dates(dt.date(2001, 1, 1), dt.date(2060, 1, 1))
DAYS = ANY_DAY | st.builds(
    lambda d, n: d.replace(day=1) - dt.timedelta(n), ANY_DAY, st.integers(1, 3)
)
CLOSED = ql.TARGET().holidayList(ql.Date(1, 1, 2000), ql.Date(1, 1, 2062))
CALENDARS = Calendars({"TARGET": [day.serialNumber() - EPOCH for day in CLOSED]})


def array(value):
    return np.array([day_number(value) if isinstance(value, dt.date) else value], dtype=np.int32)


@settings(max_examples=600)
@example(  # 30 January 2037 is its month's last business day
    [dt.date(2001, 1, 1), dt.date(2001, 1, 30), dt.date(2037, 1, 30)],
    False,
    1,
    "TARGET",
    ROLLS[0],
    True,
)
@given(
    st.lists(DAYS, min_size=3, max_size=3, unique=True),
    st.booleans(),
    st.sampled_from([1, 3, 6, 12]),
    st.sampled_from([None, "TARGET"]),
    st.sampled_from(ROLLS[:4]),
    st.booleans(),
)
def test_periods_are_quantlibs(days, has_started, months, calendar, roll, month_ends):
    first, second, maturity = sorted(days)
    start, today = (first, second) if has_started else (second, first)
    maturity += dt.timedelta(7 * ((maturity - start).days < 7))
    terms = {
        "start": start,
        "maturity": maturity,
        "frequency": f"{months}M",
        "calendar": calendar,
        "roll": roll,
    }
    schedule = legs.schedule(terms | {"end_of_month": "yes" if month_ends else "no"})
    dates = np.array([day.serialNumber() - EPOCH for day in schedule])
    live = dates[1:] > day_number(today)

    fields = (start, maturity, months, calendar is not None, ROLLS.index(roll), month_ends, True, 0)
    ours = Schedules(*map(array, fields), day_count=array(0))
    periods = live_periods(ours, CALENDARS, day_number(today))
    assert periods.begin.tolist() == dates[:-1][live].tolist()
    assert periods.end.tolist() == dates[1:][live].tolist()
    until = day_number(today) + 100
    early = live_periods(ours, CALENDARS, day_number(today), until).begin
    assert set(periods.begin[periods.begin <= until]) <= set(early) <= set(periods.begin)
    merged = live_periods(ours._replace(merged_after=until), CALENDARS, day_number(today))
    begins, ends = dates[:-1][live], dates[1:][live]
    count = (begins <= until).sum() + 1
    assert merged.begin.tolist() == begins[:count].tolist()
    assert merged.end.tolist() == [*begins[1:count], *ends[-1:]]


@given(DAYS, st.sampled_from([-10, -2, -1, 1, 2, 10]))
def test_business_day_lags_are_quantlibs(day, count):
    ours = CALENDARS.moved(CALENDARS.ids(pl.Series(["TARGET"])), array(day), by=count)
    assert ours == ql.TARGET().advance(date(day), count, ql.Days).serialNumber() - EPOCH


@settings(max_examples=400)
@given(DAYS, DAYS, st.sampled_from(list(BY_DATES)))
def test_year_fractions_are_quantlibs(one, other, name):
    start, end = sorted([one, other])
    ours = year_fractions(array(DAY_COUNTS.index(name)), array(start), array(end), CALENDARS, 1)
    assert ours == pytest.approx(
        legs.DAY_COUNTS[name].yearFraction(date(start), date(end)), abs=1e-13
    )


@given(DAYS, st.sampled_from(["0D", "3D", "2W", "1M", "18M", "1Y", "30Y"]))
def test_tenors_are_quantlibs(day, tenor):
    assert (
        add_tenor(day_number(day), tenor) == (date(day) + ql.Period(tenor)).serialNumber() - EPOCH
    )


@pytest.mark.parametrize("roll", ROLLS)
def test_every_day_of_three_years_rolls_as_in_quantlib(roll):
    days = np.arange("2023-01-01", "2026-01-01", dtype="M8[D]").astype(int)
    rule = legs.roll({"calendar": "TARGET", "roll": roll})
    theirs = [ql.TARGET().adjust(ql.Date(int(day) + EPOCH), rule).serialNumber() for day in days]
    assert (CALENDARS.moved(1, days, ROLLS.index(roll)) + EPOCH).tolist() == theirs
