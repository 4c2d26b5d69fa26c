"""Liquidity horizons (MAR33.12)."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from riskgrid.dates.civil import Days, weekdays_after
from riskgrid.market.names import KINDS, FactorName
from riskgrid.rules.model import RISK_CLASSES, Category, Rules


def liquidity_horizon(
    factor: FactorName, bucket: str | None, domestic: str, rules: Rules
) -> int | None:
    """The horizon of table 2, or None where it needs a bucket and has no valid one."""
    kind = KINDS[factor.kind]
    currency = factor.name[:3]
    for category in rules.horizons[kind.risk_class]:
        members = {domestic if member == "domestic" else member for member in category.members}
        if kind.risk_class == "fx":
            fits = {currency, factor.name[3:]} <= members
        else:
            fits = (currency if kind.risk_class == "interest_rate" else bucket) in members
        if fits or not members:
            return days_of(category, kind.aspect, rules)
    return None


def days_of(category: Category, aspect: str, rules: Rules) -> int:
    """Return a category's horizon for an aspect, or the longest of all if it names none."""
    return category.days.get(aspect, rules.es.horizons[-1])


def index_horizon(days: Sequence[int], weights: Sequence[float], horizons: tuple[int, ...]) -> int:
    """The shortest at or above the weighted mean of its constituents' (MAR33.12 FAQ5)."""
    mean = round(float(np.dot(days, weights)), 9)
    return next((horizon for horizon in horizons if horizon >= mean), horizons[-1])


def overridden_by(key: str) -> pl.Expr:
    """The factors that a desk's override names: a risk class, or a factor prefix."""
    if key in RISK_CLASSES:
        return pl.col("risk_class") == key
    return (pl.col("factor") + "/").str.starts_with(f"{key}/")


def desk_horizons(factors: pl.DataFrame, overrides: Mapping[str, int]) -> Days:
    """Each factor's horizon on a desk, which may raise it but never lower it (MAR33.12(3))."""
    raised = [pl.when(overridden_by(key)).then(days) for key, days in overrides.items()]
    return factors.select(pl.max_horizontal("horizon", *raised)).to_series().to_numpy()


def maturity_caps(today: int, maturity: Days, horizons: tuple[int, ...]) -> Days:
    """The shortest horizon at or above a trade's remaining trading days (MAR33.12 FAQ4)."""
    # Past this many calendar days every cap is the longest, and counting takes time.
    remaining = weekdays_after(today, np.minimum(maturity, today + 2 * horizons[-1]))
    place = np.searchsorted(horizons, remaining).clip(max=len(horizons) - 1)
    return np.array(horizons, dtype=np.int32)[place]
