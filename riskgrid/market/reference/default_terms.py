"""What a name's sector and country decide about its default risk."""

import re
from typing import NamedTuple

import polars as pl

from riskgrid.market.reference.buckets import country_code, sector_word
from riskgrid.market.reference.factors import Cells, Reference, sorted_kind
from riskgrid.rules.sorting import ZERO_WEIGHT
from riskgrid.rules.standardised import Default, StandardisedRules

SCHEMA = {
    "is_index": pl.Boolean,
    "is_covered": pl.Boolean,
    "may_have_covered_lgd": pl.Boolean,
    "government": pl.String,
}


class DefaultTerms(NamedTuple):
    is_index: bool
    is_covered: bool  # its debt is covered bonds, unless a trade says otherwise
    may_have_covered_lgd: bool
    government: str | None  # the country, if the name is its central government


def default_terms(factor: str, reference: Reference, rules: StandardisedRules) -> DefaultTerms:
    kind, given = sorted_kind(factor) or "", reference.as_given(factor)
    bucket = reference.bucket_of(factor, given).bucket
    sector, country, covered = _sector(given), country_of(given), rules.covered_bonds
    is_covered = kind == "CS" and (sector == "covered_bond" or bucket in covered.buckets)
    if country:
        is_foreign = country not in covered.countries
    else:  # only a bucket that is kept for those countries shows that the bonds are theirs
        meaning = rules.sorting.meaning("CS", bucket or "")
        is_foreign = is_covered and not (meaning and meaning.countries)
    return DefaultTerms(
        sector == "index" or rules.look_through.is_for_indices(kind, bucket),
        is_covered,
        not (covered.countries and is_foreign),
        country if kind == "CS" and bucket in rules.default.sovereign_buckets else None,
    )


def country_of(given: Cells) -> str | None:
    """Return the name's country. Beside a bucket, the column may hold what is no code."""
    code = country_code(given.get("country", ("", 0))[0])
    return code if re.fullmatch("[A-Z]{2}", code) else None


def _sector(given: Cells) -> str | None:
    """Return the name's sector, unless a more specific row overrules it with a bucket."""
    if "sector" not in given:
        return None
    sector, row = given["sector"]
    columns = [*given]
    is_overruled = "bucket" in columns[: columns.index("sector")] and given["bucket"][1] != row
    return None if is_overruled else sector_word(sector)


def with_zero_weights(obligors: pl.DataFrame, rules: Default) -> pl.DataFrame:
    """Rate the best governments ZERO_WEIGHT, and add `zero_weight_currency`: that in which a weaker
    one's debt has the zero weight all the same."""
    rating, government = pl.col("obligor_rating"), pl.col("government")
    is_exempt = government.is_not_null() & (ZERO_WEIGHT in rules.risk_weight)
    is_best = rating.is_in(rules.zero_weight_ratings)
    currencies = {
        country: currency
        for currency, countries in rules.zero_weight_currencies.items()
        for country in countries
    }
    return obligors.with_columns(
        obligor_rating=pl.when(is_exempt, is_best).then(pl.lit(ZERO_WEIGHT)).otherwise(rating),
        zero_weight_currency=pl.when(is_exempt, rating.ne_missing("DEFAULTED")).then(
            government.replace_strict(currencies, default=None, return_dtype=pl.String)
        ),
    ).drop("government")
