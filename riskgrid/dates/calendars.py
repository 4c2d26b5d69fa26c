"""Business days."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from riskgrid.dates.civil import FIRST_DAYS, Days, as_rows
from riskgrid.grouping import places
from riskgrid_kernels import dates

ROLLS = dates.ROLLS
_DAYS = np.arange("1850-01-01", "2320-01-01", dtype="M8[D]").astype(np.int32)


class Calendars:
    """Named calendars as look-up tables, so that each date may have its own.

    Calendar 0 stands for none: every day is a business day. The others close at weekends.
    """

    def __init__(self, holidays: Mapping[str, Sequence[int]]) -> None:
        self.holidays = holidays
        self._type, first = pl.Enum(["", *holidays]), int(_DAYS[0])
        is_open = np.ones((1 + len(holidays), len(_DAYS)), dtype=bool)
        is_open[1:] = np.is_busday(_DAYS.astype("M8[D]"))
        for own, closed in zip(is_open[1:], holidays.values(), strict=True):
            own[np.array(closed, dtype=int) - first] = False
        before = np.cumsum(is_open, dtype=np.int32).reshape(is_open.shape) - is_open
        days = np.broadcast_to(_DAYS, is_open.shape)[is_open]
        self.business_days = dates.BusinessDays(days, before, first)

    def ids(self, names: pl.Series) -> Days:
        return places(names, self._type, 0)

    def moved(
        self,
        ids: ArrayLike,
        days: ArrayLike,
        rolls: ArrayLike = dates.UNADJUSTED,
        by: ArrayLike = 0,
    ) -> Days:
        """Each day rolled off a holiday, then `by` business days later, or earlier if negative.

        `rolls` are places in `ROLLS`.
        """
        return dates.move_days(as_rows(days, ids, rolls, by), self.business_days, FIRST_DAYS)

    def following(self, ids: ArrayLike, days: ArrayLike) -> Days:
        """The first business day on or after each day."""
        return self.moved(ids, days, dates.FOLLOWING)
