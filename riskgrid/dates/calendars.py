"""Business days."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from riskgrid.dates.civil import FIRST_DAYS, Days, as_rows
from riskgrid.grouping import places
from riskgrid_kernels import dates

ROLLS = dates.ROLLS
LONGEST_ROLL = 4  # days: over a weekend with a holiday on each side
DAYS = np.arange("1850-01-01", "2320-01-01", dtype="M8[D]").astype(np.int32)
IS_WEEKDAY = np.is_busday(DAYS.astype("M8[D]"))


class Calendars:
    """Named calendars as look-up tables, so that each date may have its own.

    Calendar 0 stands for none: every day is a business day.
    """

    def __init__(self, exceptions: Mapping[str, Sequence[int]]) -> None:
        """Each has the weekdays on which it is closed, and the other days on which it is open."""
        self.exceptions, self._type = exceptions, pl.Enum(["", *exceptions])

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the tables, which take over a megabyte a calendar."""
        return Calendars, (self.exceptions,)

    @cached_property
    def business_days(self) -> dates.BusinessDays:
        return _numbered(*map(tuple, self.exceptions.values()))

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

    def count_before(self, ids: ArrayLike, days: ArrayLike) -> Days:
        """The place in `business_days.days` of the first business day on or after each day."""
        return self.business_days.before[
            np.asarray(ids), np.subtract(days, self.business_days.first)
        ]


@lru_cache(maxsize=16)
def _numbered(*exceptions: Sequence[int]) -> dates.BusinessDays:
    is_open, first = np.ones((1 + len(exceptions), len(DAYS)), dtype=bool), int(DAYS[0])
    is_open[1:] = IS_WEEKDAY
    for own, unusual in zip(is_open[1:], exceptions, strict=True):
        own[np.array(unusual, dtype=int) - first] ^= True
    before = np.cumsum(is_open, dtype=np.int32).reshape(is_open.shape) - is_open
    return dates.BusinessDays(np.broadcast_to(DAYS, is_open.shape)[is_open], before, first)
