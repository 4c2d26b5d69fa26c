"""What the engine is handed: a market, sets of scenarios, and calculators. It names no measure.

A request's `repr` must tell it from any other that gives other figures in the same market, since
finished shards are found again by it. So a field is left out of it only if the rest determine it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.engine.netting import Netted, net_positions
from riskgrid.engine.portfolio import Portfolio
from riskgrid.engine.subsets import Masks
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats


class Labelling(Protocol):
    """How the rules sort trades and factors. Trades of different scopes never share a shard."""

    @property
    def market(self) -> Market: ...

    def scope_of(self, trades: pl.DataFrame, product: Product) -> pl.Expr: ...

    def moves(self, scope: int) -> np.ndarray:
        """By factor: whether it moves at all for such trades."""

    def labels(self, desk: str, scope: int) -> Masks:
        """By factor; see `subsets`."""

    def caps(self, trades: pl.DataFrame) -> np.ndarray:
        """For each row, by its ENDS: the longest `Subset.horizon` that moves it."""

    def identity(self, desk: str) -> object:
        """Plain data that tells this desk's labels from another's."""


@dataclass(eq=False)
class Shard:
    """Some live trades of one desk and one scope, as a worker has them."""

    desk: str
    scope: int
    trades: pl.DataFrame
    products: Mapping[str, Product]
    labelling: Labelling

    @property
    def market(self) -> Market:
        return self.labelling.market

    @cached_property
    def labels(self) -> Masks:
        return self.labelling.labels(self.desk, self.scope)

    @cached_property
    def netted(self) -> list[Netted]:
        trades, caps = self.trades, self.labelling.caps
        return list(net_positions(trades, caps(trades), self.products, self.market, caps))

    @cached_property
    def portfolio(self) -> Portfolio:
        return Portfolio(self.netted, len(self.trades), self.labels, self.market)


class Calculated(NamedTuple):
    pnl: Mapping[str, Floats] = {}  # these add up over a desk's shards
    tables: Mapping[str, pl.DataFrame] = {}  # these are stacked; a column `trade` becomes ROW
    by_trade: Mapping[str, Floats] = {}  # with `pv`, if that comes by the way


class Calculator(Protocol):
    def __call__(self, shard: Shard) -> Calculated: ...


class Shocks(Protocol):
    """(factor, scenario)."""

    @property
    def count(self) -> int: ...

    def blocks(self, rows: np.ndarray, columns: range) -> Iterable[Floats]:
        """Of these factors of the market, some scenarios at a time."""

    def name_of(self, scenario: int | None) -> str:
        """For a message: "the scenario of 2020-03-16", or without one, the whole set."""


class ScenarioSet(Protocol):
    @property
    def shocks(self) -> Shocks: ...

    @property
    def basis(self) -> str:
        """A hash of its market, if its P&L may serve other requests; see `sharing`."""

    def applies_to(self, shard: Shard) -> bool: ...

    def names(self, shard: Shard) -> list[str]:
        """Of its vectors."""

    def moving(self, shard: Shard) -> np.ndarray:
        """For each factor that the shard reads, whatever decides when it moves."""

    def pnl(self, shard: Shard, columns: range) -> Mapping[str, Floats]:
        """Named vectors, whose last axis is these scenarios."""


@dataclass(frozen=True)
class Request:
    """What is wanted of every shard, beside today's values."""

    labelling: Labelling = field(repr=False)
    calculators: tuple[Calculator, ...] = ()
    scenarios: tuple[ScenarioSet, ...] = ()

    def adding(self, *calculators: Calculator, scenarios: Iterable[ScenarioSet] = ()) -> "Request":
        return replace(
            self,
            calculators=(*self.calculators, *calculators),
            scenarios=(*self.scenarios, *scenarios),
        )
