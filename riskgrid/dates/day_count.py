"""Year fractions."""

import numpy as np
from numpy.typing import ArrayLike

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import FIRST_DAYS, Days, as_rows
from riskgrid_kernels import dates
from riskgrid_kernels.conventions import DAY_COUNTS
from riskgrid_kernels.jit import Floats

BY_DATES = DAY_COUNTS[: dates.ICMA]  # that one needs a coupon schedule too


def year_fractions(
    conventions: ArrayLike,
    start: Days,
    end: Days,
    calendars: Calendars,
    ids: ArrayLike = 0,
    is_final: ArrayLike = False,
) -> Floats:
    """The length of each period; `conventions` are places in `BY_DATES`.

    `ids` are of the calendars, for BUS/252. A period `is_final` if it ends with its contract.
    """
    periods, fractions = as_rows(conventions, start, end, is_final, ids), np.empty(len(start))
    dates.year_fractions(periods, calendars.business_days, FIRST_DAYS, fractions)
    return fractions
