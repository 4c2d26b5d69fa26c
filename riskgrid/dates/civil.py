"""Days, months and tenors."""

import datetime as dt
import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

Days = np.ndarray  # of int32

EARLIEST, LATEST = dt.date(1900, 1, 1), dt.date(2199, 12, 31)
TENOR = re.compile(r"(\d{1,4})([DWMY])")
OVERNIGHT = "ON"
LONG_WEEKS = 0.1  # the share of weeks with over five days, past which weekends are filled in
DAYS_A_YEAR = 365.0  # curve time is ACT/365F

# Look-up tables: NumPy's own conversion between days and months is ten times slower.
FIRST_DAYS = np.arange("1800-01", "2401-02", dtype="M8[M]").astype("M8[D]").astype(np.int32)
_LENGTHS = np.diff(FIRST_DAYS)
_MONTHS = np.repeat(np.arange(len(_LENGTHS), dtype=np.int32), _LENGTHS)


def day_number(date: dt.date) -> int:
    return (date - dt.date(1970, 1, 1)).days


def month_and_day(days: ArrayLike) -> tuple[Days, Days]:
    """The month (counted from a January) and the day of the month (from 1)."""
    days = np.asarray(days, dtype=np.int32)
    month = _MONTHS.take(days - FIRST_DAYS[0])  # indexing by int32 is three times slower
    return month, days - FIRST_DAYS.take(month) + 1


def from_month_and_day(month: Days, day: ArrayLike) -> Days:
    """That day of the month, or the last one where the month is shorter."""
    return FIRST_DAYS.take(month) + np.minimum(day, _LENGTHS.take(month)) - 1


def add_months(days: ArrayLike, months: ArrayLike) -> Days:
    month, day = month_and_day(days)
    return from_month_and_day(month + np.asarray(months, dtype=np.int32), day)


def parse_tenor(tenor: str) -> tuple[int, int]:
    """A tenor as (months, days), one of them zero."""
    match = TENOR.fullmatch("1D" if tenor == OVERNIGHT else tenor)
    if not match:
        raise ValueError(f"{tenor} is not a tenor such as 0D, 1W, 6M or 10Y")
    count, unit = int(match[1]), match[2]
    months, days = {"D": (0, count), "W": (0, 7 * count), "M": (count, 0), "Y": (12 * count, 0)}[
        unit
    ]
    if months > 1200:
        raise ValueError(f"{tenor} is longer than 100 years")
    return months, days


def add_tenor(day: int, tenor: str) -> int:
    months, days = parse_tenor(tenor)
    return int(add_months(day, months)) + days


def weekdays_after(day: int, ends: Days) -> NDArray[np.int64]:
    """The number of weekdays after `day`, up to and including each end."""
    return np.busday_count(np.datetime64(day + 1, "D"), (ends + 1).astype("M8[D]"))


def calendar_years(today: int, days: ArrayLike) -> NDArray[np.float64]:
    """Whole months and a share of the next, over twelve: six months on is exactly a half."""
    days = np.maximum(days, today)
    months = month_and_day(days)[0] - month_and_day(today)[0]
    months = months - (add_months(today, months) > days)
    before, after = add_months(today, months), add_months(today, months + 1)
    return (months + (days - before) / (after - before)) / 12


def as_rows(*fields: ArrayLike) -> Days:
    """One array with a row a field, so that a kernel is compiled for just one kind of array."""
    rows = np.empty((len(fields), np.broadcast(*fields).size), np.int32)
    for row, field in zip(rows, fields, strict=True):
        row[:] = field
    return rows


def filled_weekends(dates: np.ndarray) -> np.ndarray:
    """Return the Saturdays and Sundays among these distinct dates, if many weeks have over five.

    Days are counted by week, since some markets trade from Sunday, or on a few Saturdays.
    """
    weeks, counts = np.unique(dates.astype("M8[W]"), return_counts=True)
    is_filled = len(weeks) > 2 and (counts > 5).mean() > LONG_WEEKS
    return dates[~np.is_busday(dates)] if is_filled else dates[:0]
