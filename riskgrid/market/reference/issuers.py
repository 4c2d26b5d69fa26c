"""The names behind the curves that a book reads, as the standardised approach sees them."""

from collections.abc import Iterator, Mapping

import polars as pl

from riskgrid.errors import Findings, Problem
from riskgrid.market.names import FactorName
from riskgrid.market.reference import default_terms
from riskgrid.market.reference.constituents import index_bucket
from riskgrid.market.reference.factors import Reference
from riskgrid.rules.metals import METALS
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import ALONE, INDEX, band_under, not_a_rating
from riskgrid.wording import listed

CLASS_OF = {"CS": "CSR_NS", "EQ": "EQ", "CM": "COMM"}
SCHEMA = {
    "group": pl.String,  # the curve
    "is_part": pl.Boolean,  # a constituent that it is looked through to; or else the curve itself
    "share": pl.Float64,
    **dict.fromkeys(("qualifier", "bucket", "rating", "obligor"), pl.String),
    **default_terms.SCHEMA,
}
UNDERLYING = {"REPO": "EQ", "EQVOL": "EQ", "CSVOL": "CS", "CMVOL": "CM"}
KIND, BUCKET, RATING = pl.col("group").str.head(2), pl.col("bucket"), pl.col("rating")


def describe_issuers(
    factors: pl.DataFrame,
    known: Mapping[str, FactorName],
    members: Mapping[str, pl.DataFrame],
    keep_whole: list[str],
    reference: Reference,
    rules: StandardisedRules,
    findings: Findings,
) -> pl.DataFrame:
    """Rows for each credit, equity and commodity curve: SCHEMA; the `name` that its sensitivities
    net under; and `obligor_kind`, `obligor_rating` and `zero_weight_currency`, for default risk.

    `in_sbm` and `in_drc` mark the rows that bear its delta and curvature, and its default risk.
    An index that is kept whole for the first is still looked through for the second (MAR22.5).
    """
    rows = []
    for curve, factor in _curves(factors, reference, findings):
        qualifier, bucket, *rest = _name(curve, factor, reference, findings)
        parts = (
            list(_parts(curve, members[curve], reference, rules, findings))
            if curve in members
            else []
        )
        if parts:
            bucket = _checked_bucket(curve, bucket, parts, reference, rules, findings)
        rows += [(curve, False, 1.0, qualifier, bucket, *rest), *parts]
    is_part, is_index = pl.col("is_part"), pl.col("is_part").any().over("group")
    is_whole = pl.col("group").is_in(pl.Series(keep_whole, dtype=pl.String).implode())
    issuers = pl.DataFrame(rows, SCHEMA, orient="row").with_columns(
        in_sbm=is_part == (is_index & ~is_whole), in_drc=is_part == is_index
    )
    # Every curve counts, so that an obligor is the same whichever of them the book holds.
    every = pl.concat([issuers.select(*SCHEMA), _unread(issuers, known, reference)])
    issuers = _with_obligors(issuers, every, rules)
    findings.warnings += _warnings(issuers, reference.file)
    return issuers.drop("ratings", "buckets").with_columns(
        pl.col("rating", "obligor_rating").fill_null("UNRATED")
    )


def note_whole_indices(
    issuers: pl.DataFrame,
    file: str,
    rules: StandardisedRules,
    findings: Findings,
    *,
    has_model: bool,
) -> None:
    """Mark capital incomplete where an index's constituents could raise it: in the default model,
    and if they are of high yield, since they may then weigh more than the index does."""
    indices = issuers.filter("in_drc", "is_index")
    if not has_model:
        high_yield = rules.look_through.index_buckets["CS"].other
        indices = indices.filter(KIND == "CS", high_yield == BUCKET)
    if len(names := indices["obligor"].unique().sort()):
        cause = f"default risk does not look through {listed(names)}, as MAR22.5 asks"
        findings.omit(Problem(file, f"{cause}; give the job its constituents"), cause)


def _curves(factors: pl.DataFrame, reference: Reference, findings: Findings) -> list[tuple]:
    """Each with one of its factors. A volatility or a repo curve stands for its underlying."""
    kind = pl.col("curve").str.extract("^([^/]+)")
    curves = (
        factors.with_columns(curve=kind.replace(UNDERLYING) + pl.col("curve").str.extract("(/.+)"))
        .filter(kind.is_in(list(CLASS_OF)))
        .drop_nulls("bucket")
        .unique(["curve", "bucket"], maintain_order=True)
    )
    for factor in curves.filter(~pl.col("curve").is_first_distinct())["factor"]:
        message = f"{factor} is not in the same bucket as the rest of its name"
        findings.errors.append(
            Problem(reference.file, message, reference.look_up(factor)["bucket"][1], "bucket")
        )
    return curves.unique("curve", keep="first").sort("curve")["curve", "factor"].rows()


def _name(curve: str, factor: str, reference: Reference, findings: Findings) -> tuple:
    """Return the curve's cells of SCHEMA, from `qualifier` on."""
    given, name = reference.look_up(factor), curve.partition("/")[2]
    rating, row = given.get("rating", (None, None))
    assert reference.sorter
    band = rating and band_under(rating, reference.sorter.rules)
    if rating and not band:
        findings.errors.append(Problem(reference.file, not_a_rating(rating), row, "rating"))
    terms = default_terms.default_terms(factor, reference, reference.sorter.rules)
    return name, given.get("bucket", (None,))[0], band, given.get("obligor", (name,))[0], *terms


def _parts(
    index: str,
    members: pl.DataFrame,
    reference: Reference,
    rules: StandardisedRules,
    findings: Findings,
) -> Iterator[tuple]:
    for name, weight in members["constituent", "weight"].rows():
        yield index, True, weight, *_name(name, name, reference, findings)
        bucket, row = reference.look_up(name).get("bucket", (None, None))
        if bucket not in rules.bucketed()[CLASS_OF[name[:2]]].risk_weight:
            why = reference.bucket_of(name, reference.as_given(name)).message
            message = f"{name}, a constituent of {index}, needs a valid bucket: it {why}"
            findings.errors.append(Problem(reference.file, message, row, "bucket"))


def _checked_bucket(
    index: str,
    given: str | None,
    parts: list[tuple],
    reference: Reference,
    rules: StandardisedRules,
    findings: Findings,
) -> str | None:
    """It holds the index's vega, and its delta and curvature if it is kept whole."""
    kind, members = index[:2], pl.DataFrame(parts, SCHEMA, orient="row")
    wanted, is_sector = index_bucket(kind, members["bucket"], members["share"], rules.look_through)
    weights = rules.bucketed()[CLASS_OF[kind]].risk_weight
    if wanted in (given, None) or (
        not is_sector and weights.get(given or "", 0) >= weights[wanted]
    ):
        return given
    why = "the sector of most of its constituents" if is_sector else "as its constituents require"
    message = f"{index} is taken to be in bucket {wanted}, {why}, and not in {given} (MAR21.33)"
    row = reference.look_up(index).get("bucket", (None, None))[1]
    findings.warnings.append(Problem(reference.file, message, row, "bucket"))
    return wanted


def _unread(
    issuers: pl.DataFrame, known: Mapping[str, FactorName], reference: Reference
) -> pl.DataFrame:
    """The other curves of the history and of the reference data, whose faults do not matter."""
    named = {name: name for name in reference.rows if name.count("/") == 1}
    named |= {name.curve: factor for factor, name in known.items()}
    unread = sorted(named.keys() - {*issuers["group"]}) if len(issuers) else []
    rows = [
        (curve, False, 1.0, *_name(curve, named[curve], reference, Findings()))
        for curve in unread
        if curve.startswith(("CS/", "EQ/"))
    ]
    return pl.DataFrame(rows, SCHEMA, orient="row")


def _with_obligors(
    issuers: pl.DataFrame, every: pl.DataFrame, rules: StandardisedRules
) -> pl.DataFrame:
    """An obligor is one name in each class (MAR21.54, 21.78), with one rating (MAR22.19, 22.24):
    of several, the worst (CRE21.10). A covered bond's rating and bucket are the issue's own."""
    is_covered = pl.col("is_covered")
    weight = RATING.replace_strict(rules.default.risk_weight, default=None, return_dtype=pl.Float64)
    is_rated = RATING != "UNRATED"
    senior_ratings = RATING.filter(is_rated & ~is_covered)

    government = pl.col("government").drop_nulls()

    def worst(where: pl.Expr) -> pl.Expr:
        return RATING.filter(where).sort_by(weight.filter(where)).last()

    def has_curve_in(buckets: tuple[str, ...]) -> pl.Expr:
        return ((KIND == "CS") & BUCKET.is_in(buckets)).any()

    obligors = (
        every.filter(KIND != "CM")
        .group_by("obligor")
        .agg(
            obligor_rating=pl.coalesce(
                worst(is_rated & ~is_covered), worst(is_rated), RATING.max()
            ),
            ratings=senior_ratings.n_unique(),
            government=pl.when(government.n_unique() == 1).then(government.first()),
            obligor_kind=pl.when(BUCKET.eq(rules.equity.standalone_bucket or "").any())
            .then(pl.lit(ALONE))
            .when(pl.col("is_index").any())
            .then(pl.lit(INDEX))
            .when(has_curve_in(rules.default.sovereign_buckets))
            .then(pl.lit("Sovereign"))
            .when(has_curve_in(rules.default.municipal_buckets))
            .then(pl.lit("Municipal"))
            .otherwise(pl.lit("Corporate")),
        )
        .pipe(default_terms.with_zero_weights, rules.default)
    )
    buckets = (
        every.filter(~is_covered)
        .drop_nulls("bucket")
        .group_by("obligor", kind=KIND)
        .agg(buckets=BUCKET.n_unique())
    )
    name = (
        pl.when(KIND == "CM")
        .then(pl.col("qualifier").replace(METALS))
        .when((pl.col("buckets") > 1) & ~is_covered)
        .then(pl.format("{} in bucket {}", "obligor", BUCKET))
        .otherwise("obligor")
    )
    return (
        issuers.with_columns(kind=KIND)
        .join(obligors, on="obligor", how="left", maintain_order="left")
        .join(buckets, on=["obligor", "kind"], how="left", maintain_order="left")
        .with_columns(name=name)
        .drop("kind")
    )


def _warnings(issuers: pl.DataFrame, file: str) -> Iterator[Problem]:
    for column, where, consequence in (
        (
            "bucket",
            pl.col("is_index"),
            "for default risk, an index without constituents is one obligor that hedges no other,"
            " where MAR22.5 looks through it",
        ),
        (
            "rating",
            pl.col("obligor_rating").is_null(),
            "for default risk, a name without a rating is unrated",
        ),
        (
            "rating",
            pl.col("ratings") > 1,
            "for default risk, an obligor of several ratings takes the worst",
        ),
        (
            "bucket",
            pl.col("buckets") > 1,
            "an obligor has one bucket (MAR21.52, 21.76); in several, it counts as several names",
        ),
    ):
        if len(names := issuers.filter(KIND != "CM", "in_drc", where)["obligor"].unique().sort()):
            yield Problem(file, f"{consequence}: {listed(names)}", column=column)
