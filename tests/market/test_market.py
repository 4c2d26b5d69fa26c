import datetime as dt

import numpy as np
import polars as pl
import pytest

from riskgrid.dates.calendars import Calendars
from riskgrid.market.fixings import SCHEMA, Fixings
from riskgrid.market.market import Market

TODAY = dt.date(2025, 12, 30)


def market_of(levels, fixings=()):
    factors = pl.DataFrame({"factor": list(levels), "level": list(levels.values())})
    past = Fixings(pl.DataFrame(list(fixings), SCHEMA, orient="row"))
    return Market(TODAY, "USD", factors, past, Calendars({}))


def test_a_name_that_the_market_lacks_never_reads_as_another_curve_or_as_zero():
    market = market_of({"EQ/B": 2.0, "EQ/A": 1.0})
    names = pl.Series(["EQ/NEW", "EQ/B", None, "EQ/A"])
    known = market.known(names)
    assert known.to_list() == [None, "EQ/B", None, "EQ/A"]
    assert market.value_today(market.quote(known)).tolist() == [0, 2, 0, 1]
    for own in (market, market_of({"EQ/B": 2.0, "EQ/A": 1.0})):
        with pytest.raises(ValueError, match="no curve EQ/NEW"):
            own.quote(names)
    wider = market_of({"EQ/A": 1.0, "EQ/AA": 5.0, "EQ/B": 2.0})
    assert wider.value_today(wider.quote(known)).tolist() == [0, 2, 0, 1]


def test_a_fixing_is_found_only_on_its_own_index_and_day():
    old = dt.date(1969, 12, 31)
    market = market_of({"EQ/A": 1.0}, [("IR/USD", TODAY, 0.04), ("IR/EUR", old, 0.02)])
    indices = pl.Series(["IR/USD", "IR/EUR", "IR/EUR", "IR/USD", "IR/JPY", None])
    found = market.fixing(indices, pl.Series([TODAY, old, TODAY, old, TODAY, TODAY]))
    np.testing.assert_array_equal(found, [0.04, 0.02, *[np.nan] * 4])
