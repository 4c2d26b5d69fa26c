"""Year fractions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from riskgrid.dates.civil import Days, from_month_and_day, month_and_day

Fractions = NDArray[np.float64]


def _thirty(start: Days, end: Days, *, is_european: bool) -> Fractions:
    (month1, day1), (month2, day2) = month_and_day(start), month_and_day(end)
    day1 = np.minimum(day1, 30)
    day2 = np.where(is_european | (day1 == 30), np.minimum(day2, 30), day2)
    return (30 * (month2 - month1) + day2 - day1) / 360


def _isda(start: Days, end: Days) -> Fractions:
    def year_and_share(days: Days) -> tuple[Days, np.ndarray]:
        year = month_and_day(days)[0] // 12
        first, following = (from_month_and_day(12 * y, 1) for y in (year, year + 1))
        return year, (days - first) / (following - first)

    (year1, share1), (year2, share2) = year_and_share(start), year_and_share(end)
    return year2 - year1 + (share2 - share1)


BY_DATES: dict[str, Callable[[Days, Days], Fractions]] = {
    "ACT/360": lambda start, end: (end - start) / 360,
    "ACT/365F": lambda start, end: (end - start) / 365,
    "30/360": lambda start, end: _thirty(start, end, is_european=False),
    "30E/360": lambda start, end: _thirty(start, end, is_european=True),
    "ACT/ACT": _isda,
}
DAY_COUNTS = (*BY_DATES, "ACT/ACT ICMA")  # the last needs a coupon schedule too


def year_fractions(
    conventions: Days, start: Days, end: Days, days_a_year: Days | None = None
) -> Fractions:
    """The length of each period; `conventions` are places in `DAY_COUNTS`.

    `days_a_year` is for ACT/ACT ICMA: the days in the full period, times the periods a year.
    """
    fractions = (end - start) / (np.nan if days_a_year is None else days_a_year)
    for code, fraction in enumerate(BY_DATES.values()):
        chosen = np.flatnonzero(conventions == code)
        fractions[chosen] = fraction(start[chosen], end[chosen])
    return fractions
