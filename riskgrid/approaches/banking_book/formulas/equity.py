"""Risk weights of equity in the banking book, under Basel II."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskgrid.approaches.tail import smallest_tail_loss
from riskgrid.rules.banking import BankingEquityRules, Irb

LISTING = pl.when("listed").then(pl.lit("listed")).otherwise(pl.lit("unlisted"))


def irb_capital(pd: np.ndarray, rules: Irb) -> np.ndarray:
    """The corporate formula, for unexpected loss (paragraph 272)."""
    from scipy.special import ndtr, ndtri  # slow to import

    share = np.expm1(-rules.correlation_decay * pd) / np.expm1(-rules.correlation_decay)
    correlation = rules.correlations[0] * (1 - share) + rules.correlations[1] * share
    slope = (rules.maturity_slope[0] - rules.maturity_slope[1] * np.log(pd)) ** 2
    stressed = ndtr(
        (ndtri(pd) + np.sqrt(correlation) * ndtri(rules.confidence)) / np.sqrt(1 - correlation)
    )
    usual = rules.usual_maturity
    for_maturity = (1 + (rules.maturity - usual) * slope) / (1 + (1 - usual) * slope)
    return rules.lgd * (stressed - pd) * for_maturity


def _looked_up(names: pl.DataFrame, kind: pl.Expr, table: Mapping[str, float]) -> np.ndarray:
    return np.array([table[own] for own in names.select(kind).to_series()], dtype=float)


def simple(names: pl.DataFrame, rules: BankingEquityRules) -> pl.Series:
    return pl.Series(_looked_up(names, LISTING, rules.simple_weights))


def pd_lgd(names: pl.DataFrame, rules: BankingEquityRules) -> pl.Series:
    """Floors and cap hold for unexpected and expected loss together."""
    pd = names["pd"].clip(rules.irb.lowest_pd).to_numpy()
    scale = np.where(names["has_loans"].to_numpy(), 1.0, rules.without_loans)
    weight = rules.rwa_multiple * (scale * irb_capital(pd, rules.irb) + pd * rules.irb.lgd)
    kind = pl.when("strategic").then(pl.lit("strategic")).otherwise(LISTING)
    return pl.Series(weight.clip(_looked_up(names, kind, rules.floors), rules.cap))


def internal_model(
    names: pl.DataFrame, pnl: Mapping[str, np.ndarray], rules: BankingEquityRules
) -> pl.Series:
    """A name under its floor takes the floor. The rest share one VaR for the longs, and one for the
    shorts, in proportion to their own."""

    def rwa(vector: np.ndarray) -> float:
        return rules.rwa_multiple * float(smallest_tail_loss(vector, rules.confidence))

    floor = _looked_up(names, LISTING, rules.floors)
    exposure = names["exposure"].to_numpy()
    vectors = np.array([pnl[name] for name in names["name"]])
    alone = np.array([rwa(vector) for vector in vectors])
    weight, is_long = floor.copy(), names["is_long"].to_numpy()
    for side in (is_long, ~is_long):
        if (pool := side & (alone > floor * exposure)).any():
            shared = rwa(vectors[pool].sum(axis=0)) * alone[pool] / alone[pool].sum()
            weight[pool] = np.maximum(shared / exposure[pool], floor[pool])
    return pl.Series(weight)
