"""Year fractions."""

import numpy as np
from numpy.typing import ArrayLike

from riskgrid.dates.civil import FIRST_DAYS, Days, as_rows
from riskgrid_kernels import dates
from riskgrid_kernels.jit import Floats

DAY_COUNTS = dates.DAY_COUNTS
BY_DATES = DAY_COUNTS[: dates.ICMA]  # that one needs a coupon schedule too


def year_fractions(
    conventions: Days, start: Days, end: Days, days_a_year: ArrayLike = np.nan
) -> Floats:
    """The length of each period; `conventions` are places in `DAY_COUNTS`.

    `days_a_year` is for ACT/ACT ICMA: the days in the full period, times the periods a year.
    """
    fractions, years = np.empty(len(start)), np.full(len(start), days_a_year, dtype=float)
    dates.year_fractions(as_rows(conventions, start, end), years, FIRST_DAYS, fractions)
    return fractions
