"""What a name's other rows of CRIF say about its default risk."""

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings
from riskgrid.market.reference.issuers import CLASS_OF
from riskgrid.rules.sorting import grade_of
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import INDEX
from riskgrid.tables.table import Table

RISK_TYPE, BUCKET = pl.col("risk_type"), pl.col("bucket")


def indices_among(names: pl.DataFrame, rules: StandardisedRules) -> pl.Series:
    """Return the qualifiers that have a sensitivity in a bucket of indices, or default as one."""
    in_index_bucket = (
        RISK_TYPE.str.starts_with(CLASS_OF[kind]) & BUCKET.is_in([buckets.safer, buckets.other])
        for kind, buckets in rules.look_through.index_buckets.items()
    )
    return names.filter(pl.any_horizontal(*in_index_bucket, BUCKET == INDEX))["qualifier"].unique()


def as_indices(rows: pl.DataFrame, indices: pl.Series) -> pl.DataFrame:
    """Put the corporate default rows of these names in the bucket of indices (MAR22.5)."""
    if indices.is_empty():
        return rows
    is_index = pl.col("qualifier").cast(pl.String).is_in(indices.implode())
    is_index &= (RISK_TYPE == "DRC_NS") & (BUCKET == "Corporate")
    index = pl.lit(INDEX, rows.schema["bucket"])
    return rows.with_columns(bucket=pl.when(is_index).then(index).otherwise(BUCKET))


def note_grades(
    table: Table, names: pl.DataFrame, rules: StandardisedRules, findings: Findings
) -> None:
    """Warn of a name whose credit bucket is of another grade than its rating for default risk. That
    can be right, since an issue may be rated apart from its obligor."""
    of_spreads = names.filter(RISK_TYPE.str.starts_with("CSR_NS"))
    of_spreads = of_spreads.filter(~BUCKET.is_in(rules.covered_bonds.buckets)).drop_nulls(ROW)
    ratings = names.filter(RISK_TYPE == "DRC_NS", BUCKET == "Corporate").drop_nulls(ROW)
    both = of_spreads.join(ratings.select("qualifier", rating="credit_quality"), on="qualifier")
    contrary = [
        f"{bucket} {rating}"
        for bucket, rating in both["bucket", "rating"].unique().rows()
        if (grade := grade_of(rating)) and not rules.sorting.admits(bucket, grade, None)
    ]
    message = pl.format(
        "{} is rated {} for default risk, but its bucket {} is of the other grade (MAR21.51)",
        *("qualifier", "rating", "bucket"),
    )
    is_contrary = pl.format("{} {}", "bucket", "rating").is_in(contrary)
    findings.warnings += table.remark(
        both.sort(ROW, "rating"), "bucket", is_contrary, message, "bucket against rating"
    )
