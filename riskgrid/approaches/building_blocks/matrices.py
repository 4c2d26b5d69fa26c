"""Options and their hedges on the grid of price and volatility (1996 Amendment, A.5.8-11)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks.legs import LegValuer, leg_values
from riskgrid.approaches.building_blocks.underlyings import Underlyings
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.product import Product
from riskgrid.rules.blocks import BlockChoices, BlockRules
from riskgrid_kernels.jit import Floats

PREFIX = "matrix/"


def axes(rules: BlockRules, choices: BlockChoices) -> tuple[Floats, Floats]:
    """Relative changes in volatility; and changes in price, as shares of the whole range."""
    volatilities = np.linspace(-1, 1, choices.volatility_points) * rules.options.volatility_shift
    return volatilities, np.linspace(-1, 1, choices.price_points)


class Matrices:
    """Adds up P&L (volatility, price) under the key `matrix/CATEGORY/UNDERLYING`."""

    def __init__(
        self, underlyings: Underlyings, valuer: LegValuer, categories: Sequence[str]
    ) -> None:
        """Only underlyings of these `categories` get a matrix."""
        self._categories = list(categories)
        self._underlyings, self._valuer = underlyings, valuer
        self._axes = axes(underlyings.rules, underlyings.choices)
        self.pnl: dict[str, Floats] = defaultdict(lambda: np.zeros([*map(len, self._axes)]))
        self.members: list[pl.DataFrame] = []  # trade, `matrix`, any currency `still`, `is_whole`

    def add_options(self, own: NotionalLegs) -> None:
        table = self._valuer.dated(own.table)
        if own.kind == "option":
            self._add(self._underlyings.of_prices(table), own.positions)
        else:
            table = self._valuer.forward_debt(table)
            self._add(self._underlyings.of_rates(table, grouped=True), own.positions)

    def add_hedges(self, product: Product, trades: pl.DataFrame) -> None:
        """A hedge goes with its own underlying; one of rates, with the band of its longest leg."""
        market = self._underlyings.market
        positions = list(product.positions(trades, market))
        if {"spot", "base"} & set(trades.columns) or product.type == "cash":
            return self._add(
                self._underlyings.of_prices(legs_table(trades, name=self._price(trades))),
                positions,
                is_whole=True,
            )
        assert product.notionals
        debt = (
            own
            for own in product.notionals(trades, market)
            if own.kind == "debt" and len(own.table)
        )
        legs = pl.concat(
            self._valuer.with_durations(self._valuer.dated(own.table), own) for own in debt
        )
        longest = legs.sort("trade", "years").unique("trade", keep="last", maintain_order=True)
        return self._add(
            self._underlyings.of_rates(longest, grouped=True), positions, is_whole=True
        )

    def _price(self, trades: pl.DataFrame) -> pl.Expr:
        if "spot" in trades:
            return pl.col("spot")
        if "base" in trades:
            return "FX/" + pl.col("underlying")
        return "FX/" + pl.col("currency").cast(pl.String) + self._underlyings.market.currency

    def _add(
        self, table: pl.DataFrame, positions: Sequence[Positions], is_whole: bool = False
    ) -> None:
        for move, size, some in _by_move(table.filter(pl.col("category").is_in(self._categories))):
            volatility, price = (
                np.append(0.0, axis) for axis in np.meshgrid(*self._axes, indexing="ij")
            )
            levels = self._underlyings.moved(move, size * price, volatility)
            values = leg_values(some, positions, self._underlyings.market, levels, levels)
            changes = values[:, 1:] - values[:, :1]
            groups = some.with_row_index("place").group_by("category", "underlying").agg("place")
            for category, underlying, places in groups.rows():
                own = self.pnl[f"{PREFIX}{category}/{underlying}"]
                own += changes[places].sum(axis=0).reshape(own.shape)
            still = self._underlyings.still_currency(move[3:]) if move.startswith("FX") else None
            self.members.append(
                some.select(
                    "trade", matrix="category", still=pl.lit(still, pl.String), is_whole=is_whole
                )
            )


def _by_move(table: pl.DataFrame) -> Iterator[tuple[str, float, pl.DataFrame]]:
    for (move, size), some in table.group_by("move", "size", maintain_order=True):
        yield move, size, some
