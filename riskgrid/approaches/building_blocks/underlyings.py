"""Which options share an underlying, and how far it is assumed to move (A.5.7-9)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.engine.holders import rows_of, todays
from riskgrid.market.fx import cross
from riskgrid.market.market import Market
from riskgrid.rules.blocks import BlockChoices, BlockRules
from riskgrid.rules.legs import GOLD, rate_underlying
from riskgrid.rules.metals import metal_of
from riskgrid_kernels.jit import Floats

SCHEMA = {"category": pl.String, "underlying": pl.String, "move": pl.String, "size": pl.Float64}


class Underlyings(NamedTuple):
    """Adds SCHEMA to legs. Those with one `move` can be revalued in the same scenarios."""

    market: Market
    rules: BlockRules
    choices: BlockChoices
    markets: dict[str, str]  # the national market of each share, by its curve

    @property
    def has_matrices(self) -> bool:
        return self.choices.options == "scenario-matrix"

    def of_prices(self, legs: pl.DataFrame) -> pl.DataFrame:
        """By `name`: a price's curve, or FX/ and a pair."""
        names = legs["name"].unique().to_list()
        rows = [(name, *self._price(name)) for name in names]
        found = pl.DataFrame(rows, {"name": pl.String} | SCHEMA, orient="row")
        return legs.join(found, on="name", how="left", maintain_order="left")

    def _price(self, curve: str) -> tuple[str, str, str, float]:
        kind, _, name = curve.partition("/")
        if kind == "FX":
            pair = self._usual_order(name)
            metal = metal_of(pair)
            category = "fx" if metal in (None, GOLD) else "commodity"
            return category, metal or pair, f"FX/{pair}", self.rules.price_move(category)
        category = "equity" if kind == "EQ" else "fx" if name in self.choices.gold else "commodity"
        underlying = self.markets[curve] if kind == "EQ" else GOLD if category == "fx" else name
        return category, underlying, kind, self.rules.price_move(category)

    def _usual_order(self, pair: str) -> str:
        """A pair and its inverse are one underlying, named as the history names it."""
        both = sorted([pair, pair[3:] + pair[:3]])
        named = (
            own for kind in ("FXVOL", "FX") for own in both if f"{kind}/{own}" in self.market.curves
        )
        return next(named, both[0])

    def of_rates(self, legs: pl.DataFrame, *, grouped: bool) -> pl.DataFrame:
        """By `currency`, and the band of `years`, `coupon` and `duration`."""
        ladder, method = self.rules.ladder, self.choices.rates
        bands = ladder.weigh(method, legs)[0]
        names, sizes = ladder.names(method), np.array(ladder.yield_changes)
        if grouped and self.choices.band_groups:
            firsts = np.cumsum([0, *self.choices.band_groups])
            bands = np.searchsorted(firsts, bands, "right") - 1
            sizes = np.maximum.reduceat(sizes, firsts[:-1])
            names = [
                " to ".join(dict.fromkeys([names[a], names[b - 1]])) for a, b in pairwise(firsts)
            ]
        return legs.with_columns(
            category=pl.lit("interest_rate"),
            underlying=rate_underlying(pl.col("currency"), pl.lit(pl.Series(names).gather(bands))),
            move=pl.lit("IR"),
            size=sizes[bands],
        )

    def moved(self, move: str, prices: Floats, volatilities: Floats) -> Floats:
        """Levels (factor, scenario). Rates shift by `prices`; all else by that share of itself.

        A kind alone moves all its factors. After a slash comes one currency, national market,
        commodity or pair.
        """
        levels, (kind, _, name) = todays(self.market, len(prices)), move.partition("/")
        levels[self._rows(f"{kind}VOL", name)] *= 1 + volatilities
        if kind == "IR":
            levels[self._rows(kind, name)] += prices
            levels[rows_of(self.market, "CSVOL/")] *= 1 + volatilities  # part of a yield's
        elif kind == "FX":
            factor, power = self._factor(name)
            levels[rows_of(self.market, factor)] *= (1 + prices) ** power
        else:
            levels[self._rows(kind, name)] *= 1 + prices
        return levels

    def _rows(self, kind: str, underlying: str) -> np.ndarray:
        if not underlying:
            return rows_of(self.market, f"{kind}/")
        if kind.startswith("IR"):
            return rows_of(self.market, f"{kind}/{underlying}")
        names = [underlying, underlying[3:] + underlying[:3]] if kind == "FXVOL" else [underlying]
        if kind.startswith("EQ"):
            names = [curve[3:] for curve, market in self.markets.items() if market == underlying]
        curves = self.market.factors["curve"]
        return np.flatnonzero(curves.is_in([f"{kind}/{name}" for name in names]).to_numpy())

    def _factor(self, pair: str) -> tuple[str, int]:
        """A quoted rate that moves the pair: if there is one, by moving its first currency."""
        base, quote = (self.market.routes[code] for code in (pair[:3], pair[3:]))
        powers = cross(base, quote)
        factor = min(powers, key=lambda name: name not in base)
        return factor, powers[factor]

    def still_currency(self, pair: str) -> str:
        """The one that `moved` leaves still against the reporting currency."""
        return pair[3:] if self._factor(pair)[0] in self.market.routes[pair[:3]] else pair[:3]
