"""The dates of standard default swaps, for each day on which they are quoted."""

import datetime as dt
from collections.abc import Sequence
from functools import cache

import numpy as np

from riskgrid.dates.civil import FIRST_DAYS, Days, day_number, month_and_day, parse_tenor
from riskgrid_kernels.bootstrap import Quarters

ROLL_DAY = 20
MARCH = 2
# Until then the contract of each tenor rolled every quarter; since, in March and September.
HALF_YEARLY_FROM = day_number(dt.date(2015, 12, 20))
SETTLEMENT_DAYS = 3


def _weekdays(days: Days, later: int = 0) -> Days:
    """The contracts know no holiday but weekends."""
    roll = "backward" if later else "forward"
    return np.busday_offset(days.astype("M8[D]"), later, roll).astype(np.int32)  # type: ignore[call-overload]


@cache
def _premium_dates() -> Days:
    return _weekdays(FIRST_DAYS[MARCH::3] + ROLL_DAY - 1)


def quarters(days: Days, tenors: Sequence[str]) -> Quarters:
    """A pillar is the day after its contract's last payment, so that the contract reads no later
    one."""
    month, day = month_and_day(days)
    month = month - (day < ROLL_DAY)
    cycle = np.where(days < HALF_YEARLY_FROM, 3, 6)
    rolled = month - (month - MARCH) % cycle
    lengths = np.array([parse_tenor(tenor)[0] for tenor in tenors])
    maturities = FIRST_DAYS[rolled[:, None] + 3 + lengths] + np.int32(ROLL_DAY - 1)
    running = np.searchsorted(_premium_dates(), days + 1, "right").astype(np.int32) - 1
    settled = _weekdays(days, SETTLEMENT_DAYS)
    return Quarters(_premium_dates(), days, running, settled, maturities, _weekdays(maturities) + 1)
