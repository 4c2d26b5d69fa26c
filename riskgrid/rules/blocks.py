"""The shape of the building-block rules: those of 1996, and of MAR40."""

from typing import Literal, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from pydantic import model_validator

from riskgrid.rules.ima import Confidence, Count
from riskgrid.rules.standardised import Positive, Share
from riskgrid.section import Section

CATEGORIES = ("interest_rate", "equity", "fx", "commodity")
Category = Literal["interest_rate", "equity", "fx", "commodity"]
Months = tuple[Positive, ...]
ByRating = dict[str, tuple[Share, ...]]


def band_of(years: ArrayLike, months: Months) -> np.ndarray:
    """`months` are the bands' upper ends, which they include; one more band follows the last."""
    return np.searchsorted(months, np.round(np.asarray(years) * 12, 9))


def band_names(months: Months) -> list[str]:
    ends = [f"{m:g}M" if m <= 12 else f"{m / 12:g}Y" for m in months]
    return [f"{a}-{b}" for a, b in zip(["0", *ends], ends, strict=False)] + [f"over {ends[-1]}"]


class Specific(Section):
    months: Months
    government: ByRating
    qualifying: ByRating
    other: ByRating


class Ladder(Section):
    low_coupon: Share
    months: Months
    low_coupon_months: Months
    weights: tuple[Share, ...]
    yield_changes: tuple[Share, ...]
    zones: tuple[Literal[1, 2, 3], ...]
    vertical: dict[Literal["maturity", "duration"], Share]
    within_zone: tuple[Share, Share, Share]
    adjacent_zones: Share
    distant_zones: Share

    @model_validator(mode="after")
    def _one_value_a_band(self) -> Self:
        if {*map(len, (self.weights, self.yield_changes, self.zones))} != {
            len(self.low_coupon_months) + 1
        }:
            raise ValueError("weights, yield_changes and zones need a value for each band")
        return self

    def weigh(self, method: str, legs: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each leg's band, and the share of its value that the band's change in yield moves."""
        years, coupon, duration = (
            legs[name].to_numpy() for name in ("years", "coupon", "duration")
        )
        if method == "duration":  # it has the bands of low coupons
            bands = band_of(duration, self.low_coupon_months)
            return bands, duration * np.array(self.yield_changes)[bands]
        is_high = coupon >= self.low_coupon  # none, NaN, is a low one
        bands = np.where(
            is_high, band_of(years, self.months), band_of(years, self.low_coupon_months)
        )
        return bands, np.array(self.weights)[bands]

    def names(self, method: str) -> list[str]:
        """Where the two columns of table 1 differ, the low coupons' band is in brackets."""
        low, high = band_names(self.low_coupon_months), band_names(self.months)
        if method == "duration":
            return low
        both = [
            own if own == other else f"{own} ({other})"
            for own, other in zip(high, low, strict=False)
        ]
        return both + [f"({name})" for name in low[len(high) :]]


class Matching(Section):
    coupon: Share
    future_days: int
    months: tuple[Positive, Positive]
    days: tuple[int, int, int]


class Equity(Section):
    specific: Share
    diversified_specific: Share
    general: Share
    index: Share
    basket_coverage: Share


class Fx(Section):
    weight: Share
    exempt_gross: Positive
    exempt_net: Share


class Commodity(Section):
    months: Months
    spread: Share
    carry: Share
    net: Share
    gross: Share


class Options(Section):
    volatility_shift: Share
    spot_months: Positive
    fewest_points: Count
    fewest_groups: Count
    most_bands_in_a_group: Count


class VarModel(Section):
    is_allowed: bool
    confidence: Confidence
    specific_floor: Share


class BlockRules(Section):
    scaling: dict[Category, Positive]
    tier3_multiple: float
    minimum_ratio: Confidence
    specific: Specific
    ladder: Ladder
    matching: Matching
    equity: Equity
    fx: Fx
    commodity: Commodity
    options: Options
    model: VarModel

    def price_move(self, category: str) -> float:
        """The assumed change in an underlying, which is also its general weight (A.5.7, A.5.9)."""
        moves = {
            "equity": self.equity.general,
            "fx": self.fx.weight,
            "commodity": self.commodity.net,
        }
        return moves[category]


class BlockChoices(Section):
    """The keys of a job's `[standardised]` table that the building blocks take."""

    options: Literal["delta-plus", "scenario-matrix", "simplified"] = "delta-plus"
    rates: Literal["maturity", "duration"] = "maturity"
    commodities: Literal["ladder", "simplified"] = "ladder"
    matching: bool = True  # A.1.21
    minor_currencies: list[str] = []  # A.1.9
    diversified: bool = False  # A.2.3
    fx_exemption: bool = False  # A.3.13
    gold: list[str] = ["GOLD", "XAU"]
    price_points: int = 7
    volatility_points: int = 3
    band_groups: list[Count] = []  # A.5.8: how many bands each group has
