"""The legs of trades and of the table of positions, with what the rules need to know of them."""

from collections.abc import Collection

import polars as pl

from riskgrid.approaches.building_blocks.indices import with_grades
from riskgrid.approaches.building_blocks.shard import LEGS, SCHEMA
from riskgrid.approaches.building_blocks.tables import TERMS, LegInputs
from riskgrid.columns import ROW
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.engine.reduction import Revalued
from riskgrid.rules.legs import GOLD, KIND
from riskgrid.rules.metals import metal_in
from riskgrid.rules.standardised import StandardisedRules

NAME = pl.col("name")


def described_legs(
    desks: Collection[str],
    revalued: Revalued,
    given: LegInputs,
    factors: pl.DataFrame,
    rules: StandardisedRules,
    gold: list[str],
) -> pl.DataFrame:
    """ROW is a trade's, and null for a position. Names lose their prefix, and gold becomes FX."""
    legs = revalued.table(LEGS, SCHEMA, desks).drop("desk")
    of_trades = pl.concat([TERMS.to_frame(), *(given.terms[d] for d in desks if d in given.terms)])
    legs = legs.join(of_trades, on=ROW, how="left", maintain_order="left")
    markets = given.markets.by_curve(factors).rename({"curve": "name"})
    reference = _reference(factors, rules).join(markets, on="name", how="left")
    legs = legs.join(reference, on="name", how="left", maintain_order="left")
    # A bond without an issuer's curve is discounted as the government's own.
    is_free = pl.col("issue").is_not_null() & NAME.is_null()
    legs = legs.with_columns(
        NAME.str.replace("^(EQ|CM|CS|FX)/", ""),
        issuer_category=pl.when(is_free).then(pl.lit("government")).otherwise("issuer_category"),
        rating=pl.when(is_free).then(pl.lit("AAA")).otherwise("rating"),
    )
    if positions := given.positions.get():
        own, terms = positions
        is_index = pl.col("index").eq_missing("yes")
        terms = terms.filter(pl.col("desk").is_in([*desks])).select(
            *TERMS, "issuer_category", "rating", "market", is_index=is_index
        )
        legs = pl.concat(
            [legs, own.join(terms, on=ROW, maintain_order="left").drop(ROW)], how="diagonal"
        )
    return _in_categories(_with_metals(legs), [GOLD, *gold])


def _with_metals(legs: pl.DataFrame) -> pl.DataFrame:
    """One that is booked as a currency is a holding of that commodity."""
    metal = pl.when(
        KIND.is_in(["fx", "option"]) & (pl.col("category") != "equity").fill_null(True)
    ).then(metal_in(NAME))
    is_held = metal.is_not_null() & (KIND == "fx")
    return legs.with_columns(
        kind=pl.when(is_held).then(pl.lit("commodity", legs.schema["kind"])).otherwise(KIND),
        name=pl.coalesce(metal, NAME),
        years=pl.when(is_held).then(pl.col("years").fill_null(0.0)).otherwise("years"),
    )


def _in_categories(legs: pl.DataFrame, gold: list[str]) -> pl.DataFrame:
    of_gold = (KIND == "commodity") | ((KIND == "option") & (pl.col("category") == "fx"))
    is_gold = of_gold & NAME.is_in(gold)
    kind = (
        pl.when(is_gold & (KIND == "commodity"))
        .then(pl.lit("fx", legs.schema["kind"]))
        .otherwise(KIND)
    )
    legs = legs.with_columns(kind=kind, name=pl.when(is_gold).then(pl.lit(GOLD)).otherwise(NAME))
    of_kind = {"rate": "interest_rate", "credit": "interest_rate", "repricing": None} | {
        k: k for k in ("equity", "fx", "commodity")
    }
    category = KIND.cast(pl.String).replace_strict(
        of_kind, default=pl.col("category"), return_dtype=pl.String
    )
    return legs.with_columns(
        pl.col("is_delta").fill_null(False),
        pl.col("days").fill_null(pl.col("years") * DAYS_A_YEAR),
        category=category,
        is_diversified="is_index",  # unless its constituents show otherwise
        specific_only=pl.col("matrix").str.contains(category, literal=True).fill_null(False),
        sign=pl.when("is_plain").then("sign"),  # a barrier or a digital protects no holding
    )


def _reference(factors: pl.DataFrame, rules: StandardisedRules) -> pl.DataFrame:
    curves = with_grades(factors.unique("curve", keep="first"), rules)
    is_index = pl.col("bucket").is_in(rules.equity.index_buckets).fill_null(False)
    of_credit = pl.when(pl.col("curve").str.starts_with("CS/"))
    return curves.select(
        name="curve",
        is_index=is_index,
        issuer_category=of_credit.then("issuer_category"),
        rating="rating",
    )
