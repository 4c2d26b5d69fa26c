"""Risk weights of the sensitivities-based method."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from riskgrid.rules.standardised import Bucketed, Discretions, StandardisedRules
from riskgrid.rules.vocabulary import MANDATE, SBM_TYPES, tenor_labels
from riskgrid.wording import listed

BUCKET = pl.col("bucket")
LARGEST_FALL = 0.9999  # a fund with leverage may weigh more, but its price cannot pass zero


@dataclass(frozen=True)
class Regime:
    """The rules, as one bank applies them on one day."""

    rules: StandardisedRules
    choices: Discretions
    currency: str
    as_of: dt.date


def has_zero_weight(regime: Regime) -> pl.Expr:
    """Of rows of default risk, by the bank's choice (MAR22.7)."""
    exempt = regime.choices.zero_weight_sovereigns
    if not isinstance(exempt, list):
        return (BUCKET == "Sovereign") & exempt
    is_listed = pl.col("qualifier").is_in(pl.Series(exempt, dtype=pl.String).implode())
    return BUCKET.is_in(["Sovereign", "Municipal"]) & is_listed


def unclaimed_zero_weights(sovereigns: Iterable[tuple[str, str]], regime: Regime) -> str:
    """A warning, from their names and ratings. Only the bank knows their credit-risk weights."""
    claimed, ratings = (
        regime.choices.zero_weight_sovereigns,
        regime.rules.default.zero_weight_ratings,
    )
    names = {name for name, rating in sovereigns if rating in ratings and claimed is not True}
    if not (names := names - {*(claimed if isinstance(claimed, list) else ())}):
        return ""
    return (
        f"{listed(sorted(names))} keep their ratings' default weights. Where the credit-risk weight"
        " is zero, so must that be: list them in standardised.zero_weight_sovereigns, or give a"
        " government's country in the table of factors"
    )


def looked_up(column: pl.Expr, table: Mapping[str, float]) -> pl.Expr:
    return column.cast(pl.String).replace_strict(
        dict(table), default=table.get("other"), return_dtype=pl.Float64
    )


def risk_weight(risk_type: str, regime: Regime) -> pl.Expr:
    """For curvature, the size of the shift: the bucket's highest delta weight (MAR21.98-99)."""
    risk_class, _, measure = risk_type.rpartition("_")
    if measure == "VEGA":
        return _vega(risk_class, regime.rules)
    if risk_class in ("GIRR", "FX"):
        return _currency(risk_class, measure, regime)
    rules, covered = regime.rules.bucketed()[risk_class], regime.rules.covered_bonds
    if risk_class == "EQ":
        return _equity(measure, rules)
    weight = looked_up(BUCKET, rules.risk_weight)
    if risk_class == "CSR_NS" and regime.choices.covered_bonds:
        highly_rated = BUCKET.eq(covered.bucket) & pl.col("credit_quality").is_in(covered.ratings)
        return pl.when(highly_rated).then(covered.risk_weight).otherwise(weight)
    return weight


def curvature_shift(regime: Regime) -> pl.Expr:
    """For curvature rows of any class."""
    return pl.coalesce(
        pl.when(risk_type=name).then(risk_weight(name, regime))
        for name in SBM_TYPES
        if name.endswith("CURV")
    )


def _equity(measure: str, rules: Bucketed) -> pl.Expr:
    spot = _by_bucket(rules.risk_weight, rules)
    given = pl.col("credit_quality").cast(pl.String).cast(pl.Float64, strict=False)
    given = given if measure == "DELTA" else given.clip(upper_bound=LARGEST_FALL)
    spot = pl.when(BUCKET == MANDATE).then(given).otherwise(spot)
    return pl.when(label2="REPO").then(_by_bucket(rules.repo_weight, rules)).otherwise(spot)


def _by_bucket(weights: Mapping[str, float], rules: Bucketed | None) -> pl.Expr:
    """A fund that goes by its mandate takes the weight of the other sector."""
    other = rules and rules.other_bucket
    return looked_up(
        BUCKET, {**weights, MANDATE: weights[other]} if other and other in weights else weights
    )


def _currency(risk_class: str, measure: str, regime: Regime) -> pl.Expr:
    girr, fx = regime.rules.girr, regime.rules.fx
    if risk_class == "FX":
        weight = pl.lit(fx.risk_weight)
        specified = [*fx.specified] * (regime.currency in fx.specified)
    else:
        by_label = dict(zip(tenor_labels(girr.risk_weight), girr.risk_weight.values(), strict=True))
        flat = {"INFL": girr.inflation_weight, "XCCY": girr.basis_weight}
        weight = (
            pl.lit(max(by_label.values()))
            if measure == "CURV"
            else looked_up(pl.col("label1"), by_label | flat)
        )
        specified = [*girr.specified, regime.currency]
    is_reduced = BUCKET.is_in(specified) & regime.choices.reduced_weights
    weight = pl.when(is_reduced).then(weight / regime.rules.reduction).otherwise(weight)
    for pair, own in fx.pair_weight.items() if risk_class == "FX" else ():
        if regime.currency in (codes := (pair[:3], pair[3:])):
            weight = pl.when(BUCKET.is_in(codes)).then(own).otherwise(weight)
    return weight


def _vega(risk_class: str, rules: StandardisedRules) -> pl.Expr:
    """MAR21.92, footnote 24."""
    if (class_rules := rules.bucketed().get(risk_class)) and class_rules.vega_weight:
        return _by_bucket(class_rules.vega_weight, class_rules)
    horizons = {"GIRR": {"other": rules.girr.vega_horizon}, "FX": {"other": rules.fx.vega_horizon}}
    horizons |= {name: bucketed.vega_horizon for name, bucketed in rules.bucketed().items()}
    vega = rules.vega
    weights = {
        b: min(vega.sigma * math.sqrt(days / vega.base_horizon), 1.0)
        for b, days in horizons[risk_class].items()
    }
    return _by_bucket(weights, class_rules)
