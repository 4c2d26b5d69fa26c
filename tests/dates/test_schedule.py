import datetime as dt

import numpy as np
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from riskgrid.dates.civil import add_tenor, day_number
from riskgrid.dates.day_count import DAY_COUNTS, year_fractions
from riskgrid.dates.schedule import first_live_start, live_periods
from tests.oracle import products
from tests.oracle.market import date

EPOCH = ql.Date(1, 1, 1970).serialNumber()
ANY_DAY = st.dates(dt.date(1995, 1, 1), dt.date(2060, 1, 1))
DAYS = ANY_DAY | st.builds(
    lambda d, n: d.replace(day=1) - dt.timedelta(n), ANY_DAY, st.integers(1, 3)
)


def array(value):
    return np.array([day_number(value) if isinstance(value, dt.date) else value], dtype=np.int32)


@settings(max_examples=400)
@given(
    st.lists(DAYS, min_size=3, max_size=3, unique=True),
    st.booleans(),
    st.sampled_from([1, 3, 6, 12]),
)
def test_periods_are_quantlibs(days, has_started, months):
    first, second, maturity = sorted(days)
    start, today = (first, second) if has_started else (second, first)
    arguments = (day_number(today), array(start), array(maturity), array(months))
    schedule = products.schedule({"start": start, "maturity": maturity, "frequency": f"{months}M"})
    dates = np.array([day.serialNumber() - EPOCH for day in schedule])
    live = dates[1:] > day_number(today)

    periods = live_periods(*arguments)
    assert periods.start.tolist() == dates[:-1][live].tolist()
    assert periods.end.tolist() == dates[1:][live].tolist()
    assert first_live_start(*arguments) == dates[:-1][live][0]


@settings(max_examples=400)
@given(DAYS, DAYS, st.sampled_from(list(products.DAY_COUNTS)))
def test_year_fractions_are_quantlibs(one, other, name):
    start, end = sorted([one, other])
    ours = year_fractions(array(list(DAY_COUNTS).index(name)), array(start), array(end))
    assert abs(ours - products.DAY_COUNTS[name].yearFraction(date(start), date(end))) < 1e-13


@given(DAYS, st.sampled_from(["0D", "3D", "2W", "1M", "18M", "1Y", "30Y"]))
def test_tenors_are_quantlibs(day, tenor):
    assert (
        add_tenor(day_number(day), tenor) == (date(day) + ql.Period(tenor)).serialNumber() - EPOCH
    )
