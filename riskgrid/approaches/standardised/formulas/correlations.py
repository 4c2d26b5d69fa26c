"""Correlations of the sensitivities-based method.

Within a bucket, a risk factor is a name, a basis and a slot (such as a tenor). A correlation
depends on the two slots, but only on whether the names and the bases are the same. So four small
matrices of slots say everything, however many names there are.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.rules.standardised import Bucketed, CreditGamma, StandardisedRules
from riskgrid.rules.vocabulary import labels

SCENARIOS = ("low", "medium", "high")


class Layout(NamedTuple):
    """Which columns of a risk type hold the three parts of a risk factor."""

    name: pl.Expr
    basis: pl.Expr
    slot: pl.Expr  # counted from zero


def under(scenario: str, rho: np.ndarray, rules: StandardisedRules) -> np.ndarray:
    """MAR21.6, applied to the whole product of correlations."""
    if scenario == "high":
        return np.minimum(rules.high_multiplier * rho, 1.0)
    return np.maximum(2 * rho - 1, rules.low_multiplier * rho) if scenario == "low" else rho


def layout(risk_type: str, rules: StandardisedRules) -> Layout:
    first, second = labels(risk_type, rules)
    slot = pl.col("label1").cast(pl.Enum(first or [])).to_physical().cast(pl.Int64)
    if second is not None:
        slot = slot * len(second) + pl.col("label2").cast(pl.Enum(second)).to_physical()
        return Layout(pl.col("qualifier"), pl.col("bucket"), slot)
    if risk_type == "GIRR_DELTA":
        return Layout(pl.col("label2"), pl.col("bucket"), slot)
    return Layout(pl.col("qualifier"), pl.col("label2"), slot)


def name_correlation(risk_class: str, bucket: str, rules: StandardisedRules) -> float:
    if risk_class in ("GIRR", "FX") or "/" in bucket:  # it is one currency, pair or fund
        return 1.0
    table = rules.bucketed()[risk_class].name_correlation
    return table[bucket] if bucket in table else table["other"]


def layers_of(
    risk_type: str, rows: pl.DataFrame, rules: StandardisedRules
) -> Iterator[tuple[np.ndarray, float | None, np.ndarray | bool]]:
    """The weighted sensitivities; and then those of each part of a bucket that has its own
    correlation of tenors, with that. Last come the rows that each holds."""
    risk_class, _, measure = risk_type.rpartition("_")
    own, weighted = rules.bucketed().get(risk_class), rows["weighted"].to_numpy()
    yield weighted, None, True
    for part, rho in own.tenor_correlation_within.items() if own and measure == "DELTA" else ():
        is_held = (rows["bucket"] == part).to_numpy()
        yield weighted * is_held, rho, is_held


def in_scenario(
    scenario: str, risk_type: str, names: float, rules: StandardisedRules, tenors: float | None
) -> np.ndarray:
    """`within_bucket` in a scenario; or what a part's own correlation of `tenors` adds to it."""
    usual = under(scenario, within_bucket(risk_type, names, rules), rules)
    if tenors is None:
        return usual
    return under(scenario, within_bucket(risk_type, names, rules, tenors), rules) - usual


def within_bucket(
    risk_type: str, names: float, rules: StandardisedRules, tenors: float | None = None
) -> np.ndarray:
    """Correlations as [same name, same basis, slot, slot]; `names` is that of two names."""
    risk_class, _, measure = risk_type.rpartition("_")
    first, second = (some or [""] for some in labels(risk_type, rules))
    basis = 1.0
    if risk_type == "GIRR_DELTA":
        same_curve, other_curve = _rate_curves(first, _decay(first, rules.girr.tenor_decay), rules)
        return np.array([[other_curve] * 2, [same_curve] * 2])
    if measure == "VEGA":  # MAR21.93, 21.94
        slots = _decay(first, rules.vega.decay)
        if risk_class == "GIRR":
            slots = np.kron(
                slots, _rate_curves(second, _decay(second, rules.vega.decay), rules, floor=0)[0]
            )
    elif risk_class == "FX":
        slots = np.ones((1, 1))
    else:  # MAR21.54, 21.60, 21.68, 21.78, 21.83
        own = rules.bucketed()[risk_class]
        apart = own.tenor_correlation if tenors is None else tenors
        slots = np.where(np.eye(len(first) * len(second)), 1.0, apart)
        basis = own.basis_correlation
    return np.multiply.outer(np.outer([names, 1.0], [basis, 1.0]), slots)


def _decay(tenors: list[str], theta: float) -> np.ndarray:
    years = np.array([np.nan if tenor.isalpha() else float(tenor) for tenor in tenors])
    return np.exp(-theta * abs(years[:, None] - years) / np.minimum.outer(years, years))


def _rate_curves(
    slots: list[str], tenors: np.ndarray, rules: StandardisedRules, floor: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """MAR21.45-49: on one curve, and between two. The last slots are inflation and basis."""
    girr, (inflation, basis) = rules.girr, (len(slots) - 2, len(slots) - 1)
    same = np.maximum(tenors, girr.tenor_floor if floor is None else floor)
    same[inflation, inflation] = 1.0
    other = same * girr.curve_correlation
    for matrix in (same, other):
        matrix[inflation, :inflation] = matrix[:inflation, inflation] = girr.inflation_correlation
        matrix[basis, :] = matrix[:, basis] = girr.basis_correlation
    same[basis, basis] = 1.0
    return same, other


def across_buckets(risk_class: str, buckets: list[str], rules: StandardisedRules) -> np.ndarray:
    """Gamma, with zero on the diagonal."""
    if risk_class == "FX":  # MAR21.89
        return (1 - np.eye(len(buckets))) * rules.fx.gamma
    if risk_class == "GIRR":  # MAR21.50
        gamma = (1 - np.eye(len(buckets))) * rules.girr.gamma
        for pair, special in rules.girr.pair_gamma.items():
            if {pair[:3], pair[3:]} <= {*buckets}:
                b, c = buckets.index(pair[:3]), buckets.index(pair[3:])
                gamma[b, c] = gamma[c, b] = special
        return gamma
    own = rules.bucketed()[risk_class]
    pairs = [
        0.0 if b == c else _gamma(b, c, own, rules.credit_gamma)
        for b, c in product(buckets, buckets)
    ]
    return np.reshape(pairs, (len(buckets), len(buckets)))


def _gamma(b: str, c: str, own: Bucketed, credit: CreditGamma) -> float:
    if own.gamma is None:
        return credit.between(b, c)
    if own.uncorrelated_bucket in (b, c):  # MAR21.80, 21.85
        return 0.0
    indices = (b in own.index_buckets) + (c in own.index_buckets)
    return (own.gamma, own.index_to_name_gamma, own.index_gamma)[indices]
