"""Random terms for synthetic trades."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property

import numpy as np
import polars as pl

from riskgrid.demo.economy import AS_OF
from riskgrid.demo.market import CURRENCIES, SyntheticMarket
from riskgrid_kernels.jit import Floats

TODAY = np.datetime64(AS_OF)
Trades = list[pl.DataFrame]


class Dealer:
    """Draws the terms of `count` client trades at a time."""

    def __init__(self, rng: np.random.Generator, market: SyntheticMarket, count: int) -> None:
        self.rng, self.market, self.count = rng, market, count

    @cached_property
    def reference(self) -> pl.DataFrame:
        return self.market.factors().with_columns(name=pl.col("factor").str.extract("/(.+)"))

    def pick(self, options: Sequence | np.ndarray) -> np.ndarray:
        """The first options are the most traded."""
        weights = 1 / np.arange(2, len(options) + 2) ** 0.7
        return self.rng.choice(np.asarray(options), self.count, p=weights / weights.sum())

    def names(self, prefix: str, where: pl.Expr) -> pl.DataFrame:
        """Rows of the reference data, one a trade."""
        rows = self.reference.filter(pl.col("factor").str.starts_with(prefix), where)
        return rows[self.pick(np.arange(len(rows)))]

    def level(self, pattern: str, names: np.ndarray | pl.Series) -> Floats:
        """Today's level of the factor `pattern.format(name)`."""
        today = cache(lambda name: self.market.series[pattern.format(name)][-1])
        return np.array([today(name) for name in names])

    def size(self, dollars: float, currencies: Iterable[str], long: float = 0.5) -> Floats:
        """Signed amounts in each currency, typically worth `dollars`."""
        per_dollar = np.array([CURRENCIES[code][1] for code in currencies])
        signs = np.where(self.rng.random(self.count) < long, 1, -1)
        return (signs * dollars * per_dollar * self.rng.lognormal(0, 0.8, self.count)).round(-3)

    def near(self, values: Floats, spread: float) -> Floats:
        return values * self.rng.lognormal(0, spread, self.count)

    def hedge(self, amounts: Floats) -> Floats:
        """Most of the other side."""
        return (-amounts * self.rng.uniform(0.85, 1.05, self.count)).round()

    def later(self, longest_years: float) -> np.ndarray:
        """Weekdays after today, more of them near than far."""
        days = 2 + 365 * longest_years * self.rng.beta(1, 2.2, self.count)
        return np.busday_offset(TODAY + days.astype(int), 0, roll="forward")

    def earlier(self, longest_years: float) -> np.ndarray:
        days = self.rng.integers(1, int(365 * longest_years), self.count)
        return np.busday_offset(TODAY - days, 0, roll="backward")

    def around(self, dates: np.ndarray) -> np.ndarray:
        return np.busday_offset(dates, self.rng.integers(0, 30, self.count), roll="forward")

    def some(self, value: object, share: float) -> pl.Series:
        """The value for about this share of the trades, and nothing for the others."""
        return pl.select(
            pl.when(pl.Series(self.rng.random(self.count) < share)).then(pl.lit(value))
        ).to_series()

    def offset(self, trades: pl.DataFrame) -> Trades:
        """The trades, and nearly the same the other way."""
        quantity, maturity = trades["quantity"].to_numpy(), trades["maturity"].to_numpy()
        return [
            trades,
            trades.with_columns(quantity=self.hedge(quantity), maturity=self.around(maturity)),
        ]


def tickets(type: str, **columns: object) -> pl.DataFrame:
    """Trades of one type, from arrays and constants."""
    return pl.DataFrame(columns).with_columns(type=pl.lit(type))
