"""Risk weights of equity in the banking book, under Basel II."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskgrid.rules.banking import BankingEquityRules, Irb

RWA_MULTIPLE = 12.5
LISTING = pl.when("listed").then(pl.lit("listed")).otherwise(pl.lit("unlisted"))


def irb_weight(pd: np.ndarray, rules: Irb) -> np.ndarray:
    """The corporate formula, for unexpected loss (paragraph 272)."""
    from scipy.special import ndtr, ndtri  # slow to import

    share = np.expm1(-rules.correlation_decay * pd) / np.expm1(-rules.correlation_decay)
    correlation = rules.correlations[0] * (1 - share) + rules.correlations[1] * share
    slope = (rules.maturity_slope[0] - rules.maturity_slope[1] * np.log(pd)) ** 2
    stressed = ndtr(
        (ndtri(pd) + np.sqrt(correlation) * ndtri(rules.confidence)) / np.sqrt(1 - correlation)
    )
    for_maturity = (1 + (rules.maturity - 2.5) * slope) / (1 - 1.5 * slope)
    return RWA_MULTIPLE * rules.lgd * (stressed - pd) * for_maturity


def simple(names: pl.DataFrame, rules: BankingEquityRules) -> pl.Series:
    return names.select(
        LISTING.replace_strict(rules.simple_weights, return_dtype=pl.Float64)
    ).to_series()


def pd_lgd(names: pl.DataFrame, rules: BankingEquityRules) -> pl.Series:
    """Floors and cap hold for unexpected and expected loss together."""
    pd = names["pd"].clip(rules.irb.lowest_pd).to_numpy()
    weight = np.where(names["has_loans"].to_numpy(), 1.0, rules.without_loans) * irb_weight(
        pd, rules.irb
    )
    kind = pl.when("strategic").then(pl.lit("strategic")).otherwise(LISTING)
    floor = (
        names.select(kind.replace_strict(rules.floors, return_dtype=pl.Float64))
        .to_series()
        .to_numpy()
    )
    return pl.Series((weight + RWA_MULTIPLE * pd * rules.irb.lgd).clip(floor, rules.cap))


def internal_model(
    names: pl.DataFrame, pnl: Mapping[str, np.ndarray], rules: BankingEquityRules
) -> pl.Series:
    """A name under its floor takes the floor. The rest share one VaR for the longs, and one for the
    shorts, in proportion to their own."""

    def var(vector: np.ndarray) -> float:
        return max(
            -np.sort(vector)[int(np.ceil(round(len(vector) * (1 - rules.confidence), 9))) - 1], 0.0
        )

    floor = (
        names.select(LISTING.replace_strict(rules.floors, return_dtype=pl.Float64))
        .to_series()
        .to_numpy()
    )
    exposure = names["exposure"].to_numpy()
    vectors = np.array([pnl[name] for name in names["name"]])
    alone = RWA_MULTIPLE * np.array([var(vector) for vector in vectors])
    weight, is_long = floor.copy(), names["is_long"].to_numpy()
    for side in (is_long, ~is_long):
        if (pool := side & (alone > floor * exposure)).any():
            shared = RWA_MULTIPLE * var(vectors[pool].sum(axis=0)) * alone[pool] / alone[pool].sum()
            weight[pool] = np.maximum(shared / exposure[pool], floor[pool])
    return pl.Series(weight)
