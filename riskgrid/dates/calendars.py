"""Business days."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from riskgrid.dates.civil import Days, month_and_day

ROLLS = ("modified_following", "following", "modified_preceding", "preceding", "unadjusted")
_DAYS = np.arange("1850-01-01", "2320-01-01", dtype="M8[D]")
_FIRST = int(_DAYS[0].astype(int))


class Calendars:
    """Named calendars as look-up tables, so that each date may have its own.

    Calendar 0 stands for none: every day is a business day. The others close at weekends.
    """

    def __init__(self, holidays: Mapping[str, Sequence[int]]) -> None:
        self.holidays = holidays
        self._type = pl.Enum(list(holidays))
        closed = (np.array(days, dtype=np.int64).astype("M8[D]") for days in holidays.values())
        is_open = np.array(
            [np.ones(len(_DAYS), bool), *(np.is_busday(_DAYS, holidays=c) for c in closed)]
        )
        # Business days are numbered on through the calendars, one after another.
        self._business_days = (np.nonzero(is_open)[1] + _FIRST).astype(np.int32)
        self._before = (np.cumsum(is_open, dtype=np.int32) - is_open.ravel()).reshape(is_open.shape)

    def ids(self, names: pl.Series) -> Days:
        return (names.cast(self._type).to_physical().cast(pl.Int32) + 1).fill_null(0).to_numpy()

    def following(self, ids: ArrayLike, days: Days, more: ArrayLike = 0) -> Days:
        """The first business day on or after each day, moved by `more` business days."""
        places = self._before.take(np.asarray(ids) * len(_DAYS) + (days - _FIRST))
        return self._business_days.take(places + more)

    def preceding(self, ids: ArrayLike, days: Days) -> Days:
        return self.following(ids, days + 1, -1)

    def advance(self, ids: ArrayLike, days: Days, count: Days) -> Days:
        """`count` business days later, or earlier if negative. Zero leaves the day as it is."""
        if not count.any():
            return days
        is_later = count > 0
        moved = self.following(ids, days + is_later, count - is_later)
        return np.where(count == 0, days, moved)

    def adjust(self, ids: Days, days: Days, rolls: Days) -> Days:
        """Move each day off a holiday; `rolls` are places in `ROLLS`."""
        if not ids.any():
            return days
        return self._rolled.take((ids * len(ROLLS) + rolls) * len(_DAYS) + (days - _FIRST))

    @cached_property
    def _rolled(self) -> Days:
        """(calendar, roll, day). The first and last weeks, which no trade reaches, are
        stand-ins."""
        days = _DAYS.astype(np.int32).clip(_FIRST + 40, _FIRST + len(_DAYS) - 40)
        ids, month = np.arange(len(self._before))[:, None], month_and_day(days)[0]
        later, earlier = self.following(ids, days), self.preceding(ids, days)
        by_roll = (
            np.where(month_and_day(later)[0] == month, later, earlier),
            later,
            np.where(month_and_day(earlier)[0] == month, earlier, later),
            earlier,
            np.broadcast_to(days, later.shape),
        )
        return np.stack(by_roll, axis=1)
