"""Year fractions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from riskgrid.dates.civil import Days, month_and_day

Fractions = NDArray[np.float64]


def _bond_basis(start: Days, end: Days) -> Fractions:
    (month1, day1), (month2, day2) = month_and_day(start), month_and_day(end)
    day1 = np.minimum(day1, 30)
    day2 = np.where(day1 == 30, np.minimum(day2, 30), day2)
    return (30 * (month2 - month1) + day2 - day1) / 360


DAY_COUNTS: dict[str, Callable[[Days, Days], Fractions]] = {
    "ACT/360": lambda start, end: (end - start) / 360,
    "ACT/365F": lambda start, end: (end - start) / 365,
    "30/360": _bond_basis,
}


def year_fractions(conventions: Days, start: Days, end: Days) -> Fractions:
    """The length of each period; `conventions` are places in `DAY_COUNTS`."""
    fractions = np.full(len(start), np.nan)
    for code, fraction in enumerate(DAY_COUNTS.values()):
        chosen = np.flatnonzero(conventions == code)
        fractions[chosen] = fraction(start[chosen], end[chosen])
    return fractions
