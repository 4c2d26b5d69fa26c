"""Past values of rate and price indices."""

import numpy as np
import polars as pl

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import Days
from riskgrid.grouping import places
from riskgrid_kernels.jit import Floats

SCHEMA = {"index": pl.String, "date": pl.Date, "value": pl.Float64}
BUSINESS_YEAR = 252


class Fixings:
    def __init__(self, table: pl.DataFrame | None = None) -> None:
        self.table = pl.DataFrame(schema=SCHEMA) if table is None else table
        self._indices = pl.Enum(self.table["index"].unique().sort())
        keys = self._keys(self.table["index"], self.table["date"].cast(pl.Int32).to_numpy())
        order = np.argsort(keys)
        # One more, after all the others, is where a search for a missing one may end.
        self._sorted = np.append(keys[order], np.iinfo(np.int64).max)
        self._values = np.append(self.table["value"].to_numpy()[order], np.nan)

    def _keys(self, indices: pl.Series, days: Days) -> np.ndarray:
        known = indices.cast(pl.String).cast(self._indices, strict=False)
        return (places(known, self._indices, -1).astype(np.int64) << 32) + days

    def on(self, indices: pl.Series, days: Days) -> Floats:
        """Each index's fixing on its day, or NaN where there is none."""
        wanted = self._keys(indices, days)
        found = np.searchsorted(self._sorted, wanted)
        return np.where(self._sorted[found] == wanted, self._values[found], np.nan)

    def exchange_rates(self, base: pl.Series, quote: pl.Series, days: Days) -> Floats:
        """Likewise, of pairs that the table may have either way round."""
        direct = self.on("FX/" + base + quote, days)
        return np.where(np.isnan(direct), 1 / self.on("FX/" + quote + base, days), direct)

    def compounded(
        self, index: str, calendars: Calendars, calendar: int, basis: int, begin: Days, end: Days
    ) -> tuple[Floats, Days]:
        """Growth at an overnight rate between business days, and the first day it needs.

        Where a fixing is missing, the growth is NaN and the day is that fixing's.
        """
        days = np.unique(calendars.following(calendar, np.arange(begin.min(), end.max() + 1)))
        rates = self.on(pl.repeat(index, len(days) - 1, eager=True), days[:-1])
        known = np.nan_to_num(rates)
        is_yearly = basis == BUSINESS_YEAR  # such a rate is quoted as compounded
        logs = np.log1p(known) / basis if is_yearly else np.log1p(known * np.diff(days) / basis)
        running = np.concatenate([[0.0], np.cumsum(logs)])
        first, last = np.searchsorted(days, begin), np.searchsorted(days, end)
        gaps = np.append(np.flatnonzero(np.isnan(rates)), len(days) - 1)
        next_gap = gaps[np.searchsorted(gaps, first)]
        growth = np.where(next_gap < last, np.nan, np.exp(running[last] - running[first]))
        return growth, days[next_gap]
