"""Today's market, and the quotes that a pricer takes from it."""

import datetime as dt
from collections import defaultdict
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from riskgrid.dates.civil import DAYS_A_YEAR, add_tenor, day_number
from riskgrid.market.fx import conversion_routes, cross
from riskgrid.market.names import parse_factor
from riskgrid.market.pillars import Pillars
from riskgrid_kernels.jit import Floats, Integers
from riskgrid_kernels.quotes import ONE, Quote

Dates = pl.Series | ArrayLike  # a Date column, or days since 1970-01-01


class Market:
    """Which curves exist, where their pillars lie, and their levels today.

    A method that returns a `Quote` takes one curve name a position. A null name gives zero,
    which suits a curve that is optional. Dates may have further axes: (position, ...).
    """

    def __init__(self, as_of: dt.date, currency: str, factors: pl.DataFrame) -> None:
        """`factors` has a row a factor: `factor`, `level`, and its reference data."""
        self.as_of = as_of
        self.currency = currency
        self.today = day_number(as_of)
        self.factors = factors
        self.levels = np.append(factors["level"].to_numpy(), 1.0)
        self._row_of = {name: row for row, name in enumerate(factors["factor"])}

        points = self._points_by_curve()
        self.curves = tuple(points)
        self.curve_type = pl.Enum(self.curves)
        grids = [*points.values(), {0: ONE}]  # the last stands in for a null name
        self._pillars = Pillars([sorted(grid) for grid in grids])
        self._grid_rows = np.array([grid[x] for grid in grids for x in sorted(grid)], np.int32)
        self._grid_starts = np.cumsum(self._pillars.counts) - self._pillars.counts
        pairs = [curve[3:] for curve in self.curves if curve.startswith("FX/")]
        self.routes = conversion_routes(pairs, currency)
        self.currency_type = pl.Enum(sorted(self.routes))

    def _points_by_curve(self) -> dict[str, dict[int, int]]:
        pillar = cache(lambda tenor: add_tenor(self.today, tenor))
        points: dict[str, dict[int, int]] = defaultdict(dict)
        for text, row in self._row_of.items():
            name = parse_factor(text)
            points[name.curve][pillar(name.tenor)] = row
        return dict(sorted(points.items()))

    def years(self, dates: Dates) -> Floats:
        """Time from `as_of`, ACT/365F."""
        return (days(dates) - self.today) / DAYS_A_YEAR

    def quote(self, curves: pl.Series, dates: Dates | None = None) -> Quote:
        """Each curve at each date, by default `as_of`: linear between pillars, flat outside."""
        ids = self._ids(curves)
        when = np.full(len(ids), self.today) if dates is None else days(dates)
        ids = ids.reshape(-1, *[1] * (when.ndim - 1))
        places, weights = self._pillars.bracket(ids, when.astype(float))
        rows = self._grid_rows[self._grid_starts[ids][..., None] + places]
        weights[rows == ONE] = 0.0
        return Quote(np.where(weights == 0, np.int32(ONE), rows), weights)

    def accrued(self, curves: pl.Series, dates: Dates) -> Quote:
        """Zero rate times time, so that the discount factor is exp(-accrued)."""
        return self.quote(curves, dates).times(self.years(dates))

    def exchange_rate(self, base: pl.Series, quote: pl.Series) -> Quote:
        """The price of each `base` currency in each `quote` currency."""
        routes = [self.routes[code] for code in self.currency_type.categories]
        codes = [
            s.cast(self.currency_type).to_physical().to_numpy().astype(int) for s in (base, quote)
        ]
        pairs, which = np.unique(codes[0] * len(routes) + codes[1], return_inverse=True)
        crosses = [cross(routes[pair // len(routes)], routes[pair % len(routes)]) for pair in pairs]
        shape = (len(pairs), 2 * max([1, *map(len, routes)]))
        rows, powers = np.full(shape, ONE, dtype=np.int32), np.zeros(shape)
        for i, route in enumerate(crosses):
            rows[i, : len(route)] = [self._row_of[factor] for factor in route]
            powers[i, : len(route)] = list(route.values())
        return Quote(rows[which], powers[which], is_product=True)

    def value_today(self, quote: Quote) -> Floats:
        """A quote's value in today's market."""
        return quote.at(self.levels[:, None])[..., 0]

    def _ids(self, curves: pl.Series) -> Integers:
        codes = curves.cast(self.curve_type).to_physical().cast(pl.Int32)
        return codes.fill_null(len(self.curves)).to_numpy()


def days(dates: Dates) -> Integers:
    """Dates as days since 1970-01-01."""
    if isinstance(dates, pl.Series):
        if dates.has_nulls():
            raise ValueError(f"the date in {dates.name} is empty")
        return dates.to_physical().to_numpy()
    return np.asarray(dates, dtype=np.int32)
