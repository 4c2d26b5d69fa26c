"""The names behind the curves that a book reads, as the standardised approach sees them."""

from collections.abc import Iterator, Mapping

import polars as pl

from riskgrid.errors import Findings, Problem
from riskgrid.inputs.factors import Reference
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import rating_band

CLASS_OF = {"CS": "CSR_NS", "EQ": "EQ", "CM": "COMM"}
SCHEMA = {
    "group": pl.String,  # the curve
    "is_part": pl.Boolean,  # a constituent that it is looked through to; or else the curve itself
    "share": pl.Float64,
    **dict.fromkeys(("qualifier", "bucket", "rating", "obligor"), pl.String),
}
UNDERLYING = {"REPO": "EQ", "EQVOL": "EQ", "CMVOL": "CM"}


def describe_issuers(
    factors: pl.DataFrame,
    members: Mapping[str, pl.DataFrame],
    keep_whole: list[str],
    reference: Reference,
    rules: StandardisedRules,
    findings: Findings,
) -> pl.DataFrame:
    """Rows for each credit, equity and commodity curve: SCHEMA, and `obligor_kind`.

    `in_sbm` and `in_drc` mark the rows that bear its delta and curvature, and its default risk.
    An index that is kept whole for the first is still looked through for the second (MAR22.5).
    """
    kind = pl.col("curve").str.extract("^([^/]+)")
    curves = factors.with_columns(
        curve=kind.replace(UNDERLYING) + pl.col("curve").str.extract("(/.+)")
    )
    curves = (
        curves.filter(kind.is_in(list(CLASS_OF)))
        .drop_nulls("bucket")
        .unique(["curve", "bucket"], maintain_order=True)
    )
    for factor in curves.filter(~pl.col("curve").is_first_distinct())["factor"]:
        message = f"{factor} is not in the same bucket as the rest of its name"
        findings.errors.append(
            Problem(reference.file, message, reference.look_up(factor)["bucket"][1], "bucket")
        )

    rows = []
    for curve, factor in (
        curves.unique("curve", keep="first").sort("curve")["curve", "factor"].rows()
    ):
        rows.append((curve, False, 1.0, *_name(curve, factor, reference, findings)))
        for name, weight in (
            members[curve]["constituent", "weight"].rows() if curve in members else []
        ):
            rows.append((curve, True, weight, *_name(name, name, reference, findings)))
            bucket, row = reference.look_up(name).get("bucket", (None, None))
            if bucket not in rules.bucketed()[CLASS_OF[name[:2]]].risk_weight:
                message = f"{name}, a constituent of {curve}, needs a valid bucket"
                findings.errors.append(Problem(reference.file, message, row, "bucket"))
    issuers = pl.DataFrame(rows, SCHEMA, orient="row")
    is_part, is_index = pl.col("is_part"), pl.col("is_part").any().over("group")
    is_whole = pl.col("group").is_in(pl.Series(keep_whole, dtype=pl.String).implode())
    issuers = issuers.with_columns(
        in_sbm=is_part == (is_index & ~is_whole), in_drc=is_part == is_index
    )
    findings.warnings += _doubts(issuers, reference.file, rules)
    return _with_kinds(issuers.with_columns(pl.col("rating").fill_null("UNRATED")), rules)


def _name(
    curve: str, factor: str, reference: Reference, findings: Findings
) -> tuple[str, str | None, str | None, str]:
    given, name = reference.look_up(factor), curve.partition("/")[2]
    rating, row = given.get("rating", (None, None))
    band = rating and rating_band(rating)
    if rating and not band:
        findings.errors.append(
            Problem(
                reference.file, f"'{rating}' is not a rating, such as AA- or Baa2", row, "rating"
            )
        )
    return name, given.get("bucket", (None,))[0], band, given.get("obligor", (name,))[0]


def _with_kinds(issuers: pl.DataFrame, rules: StandardisedRules) -> pl.DataFrame:
    """An obligor's credit bucket decides its bucket for default risk, for its shares too."""
    credit = issuers.filter(pl.col("group").str.starts_with("CS/"))

    def has_curve_in(buckets: tuple[str, ...]) -> pl.Expr:
        return pl.col("obligor").is_in(
            credit.filter(pl.col("bucket").is_in(buckets))["obligor"].implode()
        )

    sovereign = pl.when(has_curve_in(rules.default.sovereign_buckets)).then(pl.lit("Sovereign"))
    municipal = sovereign.when(has_curve_in(rules.default.municipal_buckets)).then(
        pl.lit("Municipal")
    )
    return issuers.with_columns(obligor_kind=municipal.otherwise(pl.lit("Corporate")))


def _doubts(issuers: pl.DataFrame, file: str, rules: StandardisedRules) -> Iterator[Problem]:
    kind, bucket = pl.col("group").str.head(2), pl.col("bucket")
    obligors = issuers.filter(kind != "CM", "in_drc")
    sectors = [
        *rules.credit_gamma.investment_grade,
        *rules.credit_gamma.high_yield,
        rules.credit.other_bucket,
    ]
    is_index = (
        pl.when(kind == "EQ")
        .then(bucket.is_in(rules.equity.index_buckets))
        .otherwise(~bucket.is_in(sectors))
    )
    for column, where, consequence in (
        (
            "bucket",
            is_index,
            "an index without constituents is one obligor, where MAR22.5 looks through it",
        ),
        ("rating", pl.col("rating").is_null(), "a name without a rating is unrated"),
        (
            "rating",
            pl.col("rating").n_unique().over("obligor") > 1,
            "an obligor's positions of different ratings do not offset",
        ),
    ):
        if len(names := obligors.filter(where)["qualifier"].unique().sort()):
            listed = ", ".join(names.head(5)) + f" and {len(names) - 5:,} more" * (len(names) > 5)
            yield Problem(file, f"for default risk, {consequence}: {listed}", column=column)
