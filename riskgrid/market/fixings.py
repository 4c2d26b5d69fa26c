"""Past values of rate and price indices."""

import numpy as np
import polars as pl

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import Days
from riskgrid_kernels.jit import Floats

SCHEMA = {"index": pl.String, "date": pl.Date, "value": pl.Float64}


class Fixings:
    def __init__(self, table: pl.DataFrame | None = None) -> None:
        self.table = pl.DataFrame(schema=SCHEMA) if table is None else table

    def on(self, indices: pl.Series, days: Days) -> Floats:
        """Each index's fixing on its day, or NaN where there is none."""
        wanted = pl.DataFrame(
            {"index": indices.cast(pl.String), "date": pl.Series(days).cast(pl.Date)}
        )
        found = wanted.join(self.table, on=["index", "date"], how="left", maintain_order="left")
        return found["value"].to_numpy(writable=True)

    def compounded(
        self, index: str, calendars: Calendars, calendar: int, basis: int, begin: Days, end: Days
    ) -> tuple[Floats, Days]:
        """Growth at an overnight rate between business days, and the first day it needs.

        Where a fixing is missing, the growth is NaN and the day is that fixing's.
        """
        days = np.unique(calendars.following(calendar, np.arange(begin.min(), end.max() + 1)))
        rates = self.on(pl.repeat(index, len(days) - 1, eager=True), days[:-1])
        logs = np.log1p(np.nan_to_num(rates) * np.diff(days) / basis)
        running = np.concatenate([[0.0], np.cumsum(logs)])
        first, last = np.searchsorted(days, begin), np.searchsorted(days, end)
        gaps = np.append(np.flatnonzero(np.isnan(rates)), len(days) - 1)
        next_gap = gaps[np.searchsorted(gaps, first)]
        growth = np.where(next_gap < last, np.nan, np.exp(running[last] - running[first]))
        return growth, days[next_gap]
