"""Options and their hedges on the grid of price and volatility (1996 Amendment, A.5.8-11)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks.derived_legs import LegDeriver
from riskgrid.approaches.building_blocks.legs import LegValuer, leg_values
from riskgrid.approaches.building_blocks.plugin_legs import hedged_underlyings
from riskgrid.approaches.building_blocks.underlyings import Underlyings
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.product import Product
from riskgrid.rules.blocks import BlockChoices, BlockRules
from riskgrid_kernels.jit import Floats

PREFIX = "matrix/"
MEMBERS = pl.Schema(
    {
        "trade": pl.UInt32(),
        "currency": pl.String(),
        "matrix": pl.String(),  # its category
        "still": pl.String(),  # of a pair: the currency that does not move
        "is_whole": pl.Boolean(),  # all of the trade is in the matrix
        "value": pl.Float64(),  # of the part that is
    }
)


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
        self.members: list[pl.DataFrame] = []  # of MEMBERS

    def add_options(self, described: NotionalLegs) -> None:
        table = self._valuer.dated(described.table)
        if described.kind == "option":
            self.add(self._underlyings.of_prices(table), described.positions)
        else:
            table = self._valuer.forward_debt(table)
            self.add(self._underlyings.of_rates(table, grouped=True), described.positions)

    def add_hedges(self, product: Product, trades: pl.DataFrame) -> None:
        """A hedge goes with its own underlying; one of rates, with the band of its longest leg."""
        market = self._underlyings.market
        positions = list(product.positions(trades, market))
        self.add(self._hedged(product, trades, positions), positions, is_whole=True)

    def _hedged(
        self, product: Product, trades: pl.DataFrame, positions: Sequence[Positions]
    ) -> pl.DataFrame:
        if not product.notionals:
            deriver = LegDeriver(self._underlyings, self._valuer)
            return hedged_underlyings(product, trades, positions, deriver)
        debt = [
            legs
            for legs in product.notionals(trades, self._underlyings.market)
            if legs.kind == "debt" and len(legs.table) and not legs.is_fee
        ]
        if {"spot", "base"} & set(trades.columns) or not debt:
            return self._underlyings.of_prices(legs_table(trades, name=self._price(trades)))
        table = pl.concat(
            self._valuer.with_durations(self._valuer.dated(legs.table), legs) for legs in debt
        )
        longest = table.sort("trade", "years").unique("trade", keep="last", maintain_order=True)
        return self._underlyings.of_rates(longest.with_columns(key="trade"), grouped=True)

    def _price(self, trades: pl.DataFrame) -> pl.Expr:
        if "spot" in trades:
            return pl.col("spot")
        if "base" in trades:
            return "FX/" + pl.col("underlying")
        return "FX/" + pl.col("currency").cast(pl.String) + self._underlyings.market.currency

    def add(
        self, table: pl.DataFrame, positions: Sequence[Positions], is_whole: bool = False
    ) -> None:
        """Revalue the positions of each `key` in the matrix of its underlying."""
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
                    "trade",
                    pl.col("currency").cast(pl.String),
                    matrix="category",
                    still=pl.lit(still, pl.String),
                    is_whole=is_whole,
                    value=pl.Series(values[:, 0]),
                )
            )


def _by_move(table: pl.DataFrame) -> Iterator[tuple[str, float, pl.DataFrame]]:
    for (move, size), some in table.group_by("move", "size", maintain_order=True):
        yield move, size, some
