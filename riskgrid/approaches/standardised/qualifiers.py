"""From the curves that the grid shifts to the names, buckets and obligors behind them."""

import polars as pl

from riskgrid.market.reference.issuers import CLASS_OF, UNDERLYING
from riskgrid.rules.metals import as_commodities
from riskgrid.rules.sorting import ZERO_WEIGHT
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import SCHEMA

RISK_TYPE, GROUP = pl.col("risk_type"), pl.col("group")
RISK_CLASS, KIND = RISK_TYPE.str.extract("(.+)_"), GROUP.str.extract("^([^/]+)")


def with_qualifiers(
    shifted: pl.DataFrame, issuers: pl.DataFrame, rules: StandardisedRules
) -> pl.DataFrame:
    """Give each row its name, bucket and rating, and share an index out among its names."""
    is_default, is_named = RISK_TYPE.str.starts_with("DRC_"), _is_of(*CLASS_OF, *UNDERLYING)
    rows = shifted.filter(is_named).with_columns(group=_curve_of_underlying())
    # Vega stays with the index (MAR21.38). Curvature, an option's delta and equity default are
    # shifted name by name.
    parts = issuers.filter("is_part").select(pl.struct("group", "qualifier")).to_series()
    by_name = (
        RISK_TYPE.str.contains("VEGA|CURV")
        | (is_default & _is_of("EQ"))
        | pl.struct("group", "qualifier").is_in(parts.implode())
    )
    is_own = rows.select(by_name).to_series()
    own = rows.filter(is_own).join(
        issuers, on=["group", "qualifier"], how="left", maintain_order="left"
    )
    shared = (
        rows.filter(~is_own)
        .drop("qualifier")
        .join(issuers, on="group", how="left", maintain_order="left_right")
    )
    shared = shared.filter(pl.when(is_default).then("in_drc").otherwise("in_sbm"))
    rows = pl.concat([own, shared.with_columns(pl.col("amount") * pl.col("share"))], how="diagonal")
    is_covered = RISK_TYPE.str.starts_with("CSR_NS_") & pl.col("bucket").is_in(
        rules.covered_bonds.buckets
    )
    rows = rows.with_columns(
        qualifier=pl.when(is_default).then("obligor").otherwise("name"),
        bucket=pl.when(is_default).then("obligor_kind").otherwise("bucket"),
        label1=pl.when(is_default, _is_of("CS")).then(pl.lit("")).otherwise("label1"),
        credit_quality=pl.when(is_default, label1=pl.col("zero_weight_currency"))
        .then(pl.lit(ZERO_WEIGHT))
        .when(is_default)
        .then("obligor_rating")
        .when(is_covered)
        .then("rating")
        .otherwise(pl.lit("")),
    )

    name = pl.col("qualifier")
    first, second = name.str.head(3), name.str.tail(3)
    name = pl.when((RISK_TYPE == "FX_VEGA") & (second < first)).then(second + first).otherwise(name)
    others = shifted.filter(~is_named.fill_null(False)).with_columns(
        qualifier=name, bucket=name, credit_quality=pl.lit("")
    )
    others = as_commodities(others, rules.precious_bucket)
    return pl.concat([rows, others], how="diagonal").select(
        *SCHEMA.names(), "^(is_option|start_date|floor|basket|node)$"
    )


def _is_of(*kinds: str) -> pl.Expr:
    """Several times as quick as taking KIND out."""
    return pl.any_horizontal(GROUP.str.starts_with(f"{kind}/") for kind in kinds)


def _curve_of_underlying() -> pl.Expr:
    renamed = (
        pl.when(_is_of(kind)).then(underlying + GROUP.str.strip_prefix(kind))
        for kind, underlying in UNDERLYING.items()
    )
    return pl.coalesce(*renamed, GROUP)
