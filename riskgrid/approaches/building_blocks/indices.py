"""The specific risk of an index whose constituents are given (MAR40.6, 40.38, 40.47)."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from riskgrid.grouping import net
from riskgrid.market.reference.constituents import index_bucket, why_concentrated
from riskgrid.market.reference.factors import Reference
from riskgrid.rules.legs import AMOUNT, KIND
from riskgrid.rules.sorting import INVESTMENT_GRADE
from riskgrid.rules.standardised import LookThrough, StandardisedRules
from riskgrid.rules.vocabulary import rating_band

GRADE = ("issuer_category", "rating")
OF_A_NAME = dict.fromkeys(("bucket", *GRADE), pl.String)


class Indices(NamedTuple):
    """By name, without its prefix."""

    narrow: list[str]  # the equity indices that are not diversified
    grades: pl.DataFrame  # of credit indices: the `weight` of each GRADE in each `name`


def describe_indices(
    constituents: Mapping[str, pl.DataFrame], reference: Reference, rules: StandardisedRules
) -> Indices:
    narrow = []
    grades = [
        pl.Schema(
            {**dict.fromkeys(("name", *GRADE), pl.String()), "weight": pl.Float64()}
        ).to_frame()
    ]
    for index, members in constituents.items():
        kind, _, name = index.partition("/")
        cells = map(reference.values, members["constituent"])
        terms = pl.DataFrame([[*map(row.get, OF_A_NAME)] for row in cells], OF_A_NAME, orient="row")
        if kind == "CS":
            graded = with_grades(terms, rules).select(*GRADE, weight=members["weight"])
            grades.append(net(graded, GRADE, "weight").select(pl.lit(name).alias("name"), pl.all()))
        elif not _is_diversified(members, terms["bucket"], rules.look_through):
            narrow.append(name)
    return Indices(narrow, pl.concat(grades))


def _is_diversified(members: pl.DataFrame, buckets: pl.Series, rules: LookThrough) -> bool:
    """MAR40.47 defines no test, so those of MAR21.31 and 21.33 stand in."""
    bucket, is_sector = index_bucket("EQ", buckets, members["weight"], rules)
    return not ((is_sector and bucket) or why_concentrated(members["weight"], rules))


def with_grades(issuers: pl.DataFrame, rules: StandardisedRules) -> pl.DataFrame:
    """Return them with the band of each `rating`, and an `issuer_category` where none is stated."""
    bands = {name: rating_band(name) for name in issuers["rating"].drop_nulls().unique()}
    rating = pl.col("rating").replace_strict(bands, default=None, return_dtype=pl.String)
    bucket = pl.col("bucket")
    category = pl.coalesce(
        "issuer_category",
        pl.when(bucket.is_in(rules.default.sovereign_buckets)).then(pl.lit("government")),
        pl.when(
            rating.is_in(INVESTMENT_GRADE) | (bucket == rules.default.municipal_buckets[0])
        ).then(pl.lit("qualifying")),
        pl.lit("other"),
    )
    return issuers.with_columns(issuer_category=category, rating=rating)


def looked_through(legs: pl.DataFrame, indices: Indices) -> pl.DataFrame:
    """Weigh a narrow equity index as a share, and divide a credit index among its names' grades.

    Each keeps its own name, and so offsets none of its constituents.
    """
    name = pl.col("name")
    if indices.narrow:
        legs = legs.with_columns(pl.col("is_diversified") & ~name.is_in(indices.narrow))
    is_divided = (
        KIND.is_in(["rate", "credit"])
        & pl.col("issue").is_not_null()
        & name.is_in(indices.grades["name"].implode())
    ).fill_null(False)
    if indices.grades.is_empty() or (whole := legs.filter(is_divided)).is_empty():
        return legs
    parts = whole.drop(GRADE).join(indices.grades, on="name", maintain_order="left_right")
    parts = parts.with_columns(AMOUNT * pl.col("weight")).select(legs.columns)
    return pl.concat([legs.filter(~is_divided), parts])
