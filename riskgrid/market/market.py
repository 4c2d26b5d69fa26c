"""Today's market, and the quotes that a pricer takes from it."""

import datetime as dt
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from riskgrid.dates.calendars import Calendars
from riskgrid.dates.civil import DAYS_A_YEAR, day_number
from riskgrid.grouping import places
from riskgrid.market.dividends import Dividends
from riskgrid.market.fixings import Fixings
from riskgrid.market.fx import conversion_routes, cross
from riskgrid.market.grids import Grids, with_places
from riskgrid.market.pricing import Pricing
from riskgrid.provenance import fingerprint
from riskgrid_kernels.jit import Floats, Integers
from riskgrid_kernels.quotes import ONE, Quote

Dates = pl.Series | ArrayLike  # a Date column, NumPy dates, or days since 1970-01-01


class Market:
    """Which curves exist, where their pillars lie, and their levels today.

    A method that returns a `Quote` takes one curve name a position. A null name gives zero,
    which suits a curve that is optional. Dates may have further axes: (position, ...).

    Plug-ins may rely on `as_of`, `currency`, `curves`, `years`, `quote`, `accrued`,
    `exchange_rate`, `value_today` and `fixing`.
    """

    def __init__(
        self,
        as_of: dt.date,
        currency: str,
        factors: pl.DataFrame,
        fixings: Fixings,
        calendars: Calendars,
        dividends: Dividends | None = None,
        pricing: Pricing | None = None,
    ) -> None:
        """`factors` has a row a factor: `factor`, `level`, and its reference data."""
        self.as_of = as_of
        self.currency = currency
        self.factors = with_places(factors, day_number(as_of))
        self.fixings = fixings
        self.calendars = calendars
        self.dividends, self.pricing = dividends or Dividends(), pricing or Pricing()
        self.today = day_number(as_of)
        self.levels = np.append(factors["level"].to_numpy(), 1.0)
        numbered = self.factors["factor", "curve"].with_row_index()
        self._row_of = dict(
            numbered.filter(pl.col("curve").str.starts_with("FX/"))["curve", "index"].rows()
        )
        self._grids = Grids(self.today, self.factors)
        self.curves = self._grids.curves
        self._number_curves()
        pairs = [curve[3:] for curve in self.curves if curve.startswith("FX/")]
        self.routes = conversion_routes(pairs, currency)
        self.currencies = sorted(self.routes)
        self.currency_type = pl.Enum(self.currencies)

    def _number_curves(self) -> None:
        # Not an Enum, which Polars builds anew, name by name, for every operation on it.
        self.curve_type = pl.Categorical(pl.Categories(fingerprint(self.curves), "riskgrid"))
        # Polars numbers the names as it meets them, and forgets them once no column has any.
        self._numbered = pl.Series(self.curves, dtype=pl.String).cast(self.curve_type)
        assert np.array_equal(self._numbered.to_physical(), np.arange(len(self.curves)))

    def __getstate__(self) -> dict[str, Any]:
        """Categories belong to one process."""
        return {k: v for k, v in vars(self).items() if k not in ("curve_type", "_numbered")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._number_curves()

    def with_factors(self, factors: pl.DataFrame) -> "Market":
        held = self.fixings, self.calendars, self.dividends, self.pricing
        return Market(self.as_of, self.currency, factors, *held)

    def with_calendars(self, calendars: Calendars) -> "Market":
        other = copy(self)
        other.calendars = calendars
        return other

    def years(self, dates: Dates) -> Floats:
        """Time from `as_of`, ACT/365F."""
        return (days(dates) - self.today) / DAYS_A_YEAR

    def quote(
        self,
        curves: pl.Series,
        dates: Dates | None = None,
        across: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
    ) -> Quote:
        """Each curve at each date, by default `as_of`: linear between pillars, flat outside.

        `across` is the place on a surface: strike over today's price, or a tenor in years.
        `offset` is a rate option's strike less its forward.
        """
        ids = self.curve_ids(curves)
        when = np.full(len(ids), self.today) if dates is None else days(dates)
        ids = ids.reshape(-1, *[1] * (when.ndim - 1))
        return self._grids.quote(ids, when, across, offset)

    def has_offsets(self, curves: pl.Series) -> np.ndarray:
        """Whether each surface of rate volatilities has a smile."""
        return self._grids.has_offsets(self.curve_ids(curves))

    def has_smile(self, curves: pl.Series) -> np.ndarray:
        """Likewise, of a price's volatilities."""
        return self._grids.is_surface(self.curve_ids(curves))

    def knots(self, curves: pl.Series, first: Integers, last: Integers) -> Integers:
        """(position, knot): days from `first` to `last`, with no pillar between two of them."""
        return self._grids.knots(self.curve_ids(curves), first, last)

    def of_curves(self, curves: pl.Series, column: str) -> pl.Series:
        """What each curve has in a column of `factors`; null for a null name."""
        return self._by_curve[column].gather(self.curve_ids(curves))

    @cached_property
    def _by_curve(self) -> pl.DataFrame:
        firsts = self.factors.unique("curve", keep="first").sort("curve")
        return pl.concat([firsts, firsts.clear(1)], rechunk=True)

    def fixing(self, curves: pl.Series, dates: Dates) -> Floats:
        """Each index's past value on its date, or NaN where the table of fixings has none."""
        return self.fixings.on(curves, days(dates))

    def accrued(self, curves: pl.Series, dates: Dates) -> Quote:
        """Zero rate times time, so that the discount factor is exp(-accrued)."""
        when = days(dates)
        return self.quote(curves, when).times(self.years(when))

    def exchange_rate(self, base: pl.Series, quote: pl.Series) -> Quote:
        """The price of each `base` currency in each `quote` currency."""
        routes = [self.routes[code] for code in self.currencies]
        pair_ids = self.currency_ids(base) * len(routes) + self.currency_ids(quote)
        pairs, which = np.unique(pair_ids, return_inverse=True)
        crosses = [cross(routes[pair // len(routes)], routes[pair % len(routes)]) for pair in pairs]
        shape = (len(pairs), 2 * max([1, *map(len, routes)]))
        rows, powers = np.full(shape, ONE, dtype=np.int32), np.zeros(shape)
        for i, route in enumerate(crosses):
            rows[i, : len(route)] = [self._row_of[factor] for factor in route]
            powers[i, : len(route)] = list(route.values())
        return Quote(rows[which], powers[which], is_product=True)

    @cached_property
    def conversions(self) -> Quote:
        """The price of each of `currencies` in the reporting one."""
        home = pl.repeat(self.currency, len(self.currencies), eager=True)
        return self.exchange_rate(pl.Series(self.currencies), home)

    @cached_property
    def prices(self) -> dict[str, float]:
        """The same today, by currency."""
        return dict(zip(self.currencies, self.value_today(self.conversions).tolist(), strict=True))

    def converted(self, amounts: pl.Expr | pl.Series, currencies: pl.Expr) -> pl.Expr:
        """Return the amounts in the reporting currency, at today's rates."""
        rates = currencies.cast(pl.String).replace_strict(self.prices, return_dtype=pl.Float64)
        return rates * amounts

    @cached_property
    def shock_units(self) -> Floats:
        """The change in each factor's level under a shock of one."""
        return np.where(self.factors["relative"].to_numpy(), self.levels[:-1], 1.0)

    def value_today(self, quote: Quote) -> Floats:
        """A quote's value in today's market."""
        return quote.at(self.levels[:, None])[..., 0]

    def known(self, curves: pl.Series) -> pl.Series:
        """These names, with null for any curve that the market lacks."""
        typed = curves.cast(pl.String).cast(self.curve_type)
        lacking = np.flatnonzero(places(typed, self.curve_type, -1) >= len(self.curves))
        return typed.scatter(lacking, None) if len(lacking) else typed

    def curve_ids(self, curves: pl.Series) -> Integers:
        """Places in `self.curves`; -1 for a null name."""
        ids = places(curves, self.curve_type, -1)
        if ids.max(initial=-1) >= len(self.curves):
            raise ValueError(f"the market has no curve {curves[int(ids.argmax())]}")
        return ids

    def currency_ids(self, currencies: pl.Series) -> Integers:
        """Places in `self.currencies`."""
        if currencies.has_nulls():
            raise ValueError(f"the currency in {currencies.name} is empty")
        return places(currencies, self.currency_type, -1)


def days(dates: Dates) -> Integers:
    """Dates as days since 1970-01-01."""
    if isinstance(dates, pl.Series):
        if dates.has_nulls():
            raise ValueError(f"the date in {dates.name} is empty")
        return dates.cast(pl.Int32).to_numpy()
    array = np.asarray(dates)
    return (array.astype("M8[D]") if array.dtype.kind in "MO" else array).astype(
        np.int32, copy=False
    )
