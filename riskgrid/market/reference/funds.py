"""Funds that are not looked through, and what their mandates let them hold (MAR21.36)."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import polars as pl

from riskgrid.columns import Column
from riskgrid.errors import Findings
from riskgrid.market.reference.buckets import Sorter
from riskgrid.market.reference.factors import Reference
from riskgrid.rules.sorting import grade_of
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import band_under, not_a_rating
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.numbers import label_number
from riskgrid.tables.table import Table

KIND_OF = {"equity": "EQ", "bond": "CS", "commodity": "CM"}  # by asset, whose buckets it takes
MOST_LEVERAGE = 20.0  # a higher number is taken to be in percent
LONGEST_DURATION = 100.0  # years
MANDATE_COLUMNS = (
    Column("fund"),
    Column("asset", choices=(*KIND_OF, "cash")),
    Column("limit", "number", positive=True, between=(0, MOST_LEVERAGE)),
    Column("bucket", required=False),
    Column("numbering", required=False),
    Column("rating", required=False),
    Column("duration", "number", required=False, positive=True, between=(0, LONGEST_DURATION)),
    Column("currency", "currency", required=False),
    Column("leverage", "number", required=False, between=(1, MOST_LEVERAGE)),
    Column("approved", required=False, choices=("yes", "no")),
)
FUND, ASSET, BUCKET, RATING = map(pl.col, ("fund", "asset", "bucket", "rating"))
BUCKET_FAULT = pl.col("bucket_fault")
DIGITS = 9  # to which sums of limits count as equal


def opaque_funds(
    curves: Collection[str], reference: Reference, indices: Mapping[str, pl.DataFrame]
) -> list[str]:
    """Return the funds among these curves whose holdings are not known, and the `indices` that
    hold such a fund."""
    if not any(row["sector"] for row in reference.rows.values()):
        return []

    def is_opaque(name: str) -> bool:
        return name not in indices and reference.is_fund(reference.as_given(name))

    return sorted(
        curve
        for curve in curves
        if curve.startswith("EQ/")
        and any(map(is_opaque, indices[curve]["constituent"] if curve in indices else [curve]))
    )


def read_mandates(
    reference: Reference,
    indices: Collection[str],
    rules: StandardisedRules,
    table: Table,
    findings: Findings,
) -> pl.DataFrame:
    """Return a row for each kind of holding, with its rating's band, and its fund's `leverage` and
    `is_approved`. A fund with a faulty row is left out."""
    rows = checked_rows(table, MANDATE_COLUMNS, findings)
    is_whole = len(rows) == len(table.cells)  # or else limits that fall short are no further fault
    numbers = {text: label_number(text) for text in rows["bucket"].drop_nulls().unique()}
    plain = {text: text.lower() if n is None else f"{n:g}" for text, n in numbers.items()}
    rows = rows.with_columns(BUCKET.replace(plain), fund="EQ/" + FUND.str.strip_prefix("EQ/"))
    funds = opaque_funds(rows["fund"].unique().to_list(), reference, {})
    assert reference.sorter
    rows = _with_own_buckets(rows, reference.sorter)
    faults = [*_fund_faults(funds, indices, is_whole), *_holding_faults(rows, rules)]
    for column, where, message in faults:
        findings.errors += table.flag(rows, column, where, message)
    is_faulty = pl.any_horizontal(where.fill_null(False) for _, where, _ in faults)
    bands = {text: band_under(text, rules) for text in rows["rating"].drop_nulls().unique()}
    return rows.filter(~is_faulty.any().over("fund")).with_columns(
        RATING.replace_strict(bands, default="UNRATED", return_dtype=pl.String),
        leverage=pl.col("leverage").max().over("fund").fill_null(1.0),
        is_approved=pl.col("approved").eq_missing("yes").any().over("fund"),
    )


def _with_own_buckets(rows: pl.DataFrame, sorter: Sorter) -> pl.DataFrame:
    """Return the holdings in the rules' own buckets, with the fault of any that has none."""
    sorted_rows = [_sorted(holding, sorter) for holding in rows.iter_rows(named=True)]
    schema = {"bucket": pl.String, "bucket_fault": pl.String}
    return rows.with_columns(pl.DataFrame(sorted_rows, schema, orient="row"))


def _sorted(holding: Mapping[str, Any], sorter: Sorter) -> tuple[str | None, str | None]:
    kind, number = KIND_OF.get(holding["asset"]), holding["bucket"]
    if not (kind and number):
        return number, None
    given = {key: holding[key] for key in ("bucket", "numbering", "rating") if holding[key]}
    bucket, _, why_not = sorter.bucket(kind, given)
    if bucket is None:
        return number, f"the holding {why_not}"
    is_speculative = grade_of(band_under(holding["rating"] or "", sorter.rules)) == "high_yield"
    if (
        kind == "CS"
        and is_speculative
        and not sorter.rules.sorting.admits(bucket, "high_yield", None)
    ):
        return bucket, f"{number} is for investment grade, but the rating is {holding['rating']}"
    return bucket, None


def _fund_faults(
    funds: list[str], indices: Collection[str], is_whole: bool
) -> Iterator[tuple[str, pl.Expr, pl.Expr]]:
    is_first = FUND.is_first_distinct()
    message = pl.format("{} does not have the sector fund in the table of factors", FUND)
    yield "fund", is_first & ~FUND.is_in(funds), message
    message = pl.format("{} has constituents, and so must be looked through (MAR21.35)", FUND)
    yield "fund", is_first & FUND.is_in(list(indices)), message
    for column in ("leverage", "approved"):
        differs = pl.col(column) != pl.col(column).drop_nulls().first().over("fund")
        yield column, differs, pl.format("differs from an earlier row of {}", FUND)
    total = pl.col("limit").sum().over("fund").round(DIGITS)
    assets = pl.col("leverage").max().over("fund").fill_null(1.0)
    message = pl.format(
        "the limits of {} add up to {}, under its assets of {}; list all it may hold, cash too",
        *(FUND, total, assets),
    )
    yield "limit", is_first & (total < assets) & is_whole, message


def _holding_faults(
    rows: pl.DataFrame, rules: StandardisedRules
) -> Iterator[tuple[str, pl.Expr, pl.Expr]]:
    yield "bucket", BUCKET_FAULT.is_not_null(), BUCKET_FAULT
    for column in ("rating", "duration"):
        yield (
            column,
            (ASSET == "bond") & pl.col(column).is_null(),
            pl.lit("is empty, and a bond needs it"),
        )
    unused = {"bucket": ["cash"], "rating": ["cash", "commodity"]}
    for column, assets in (unused | {"duration": ["cash", "commodity", "equity"]}).items():
        is_unused = ASSET.is_in(assets) & pl.col(column).is_not_null()
        yield column, is_unused, pl.format("does not apply to {}", ASSET)
    for text in rows["rating"].drop_nulls().unique().sort():
        if not band_under(text, rules):
            yield "rating", text == RATING, pl.lit(not_a_rating(text))
