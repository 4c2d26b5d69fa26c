"""What is wrong with the reference data of the factors that a book reads."""

from collections.abc import Iterable, Iterator

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, nearest
from riskgrid.market.names import KINDS
from riskgrid.market.reference.factors import FLAGS, Reference
from riskgrid.rules.model import Rules
from riskgrid.rules.vocabulary import rating_band
from riskgrid.wording import listed


def horizon_problems(
    factors: pl.DataFrame, reference: Reference, rules: Rules
) -> Iterator[Problem]:
    """Why each of these factors without a liquidity horizon has none."""
    unsettled = factors.filter(pl.col("horizon").is_null()).unique("curve", maintain_order=True)
    for factor, curve, risk_class in unsettled["factor", "curve", "risk_class"].rows():
        given = reference.look_up(factor)
        categories = rules.horizons[risk_class]
        buckets = [member for category in categories for member in category.members]
        needs_bucket = all(category.members for category in categories)
        if needs_bucket and "bucket" not in given:
            row = next((source[ROW] for source, _ in reference.sources(factor)), None)
            message = f"{curve} needs a bucket, which sets its liquidity horizon"
            yield Problem(reference.file, message, row, "bucket")
        elif needs_bucket and given["bucket"][0] not in buckets:
            bucket, row = given["bucket"]
            message = f"'{bucket}' is not a bucket of {risk_class}: 1 to {len(buckets)}"
            yield Problem(reference.file, message, row, "bucket")
        else:
            days, row = given["liquidity_horizon"]
            message = (
                f"{days:g} is not one of {rules.es.horizons} at or above the floor for {curve}"
            )
            yield Problem(reference.file, message, row, "liquidity_horizon")


def check_unmatched(
    reference: Reference, names: Iterable[str], read: set[str], findings: Findings
) -> None:
    """Rows that name nothing in the history. One is an error if it looks like a typing slip."""
    matched = {row["factor"] for name in names for row, _ in reference.sources(name)}
    without_row = sorted(read - reference.rows.keys())
    for prefix in sorted(reference.rows.keys() - matched):
        row = reference.rows[prefix]
        matters = any(
            row[column]
            for column in ("shock", "reduced", "liquidity_horizon", "proxy", "quote", *FLAGS)
        )
        meant = nearest(prefix, without_row, cutoff=0.88) if matters else None
        message = f"{prefix} is not in the history" + (f"; did you mean {meant}?" if meant else "")
        is_error = meant or prefix.split("/")[0] not in KINDS
        found = findings.errors if is_error else findings.warnings
        found.append(Problem(reference.file, message, row[ROW], "factor"))


def block_problems(factors: pl.DataFrame, reference: Reference) -> Iterator[Problem]:
    for factor, curve, market, rating in (
        factors.unique("curve").sort("curve")["factor", "curve", "market", "rating"].rows()
    ):
        if curve.startswith("EQ/") and not market:
            yield Problem(
                reference.file, f"{curve} needs a market, or else a currency", column="market"
            )
        if rating and not rating_band(rating):
            message = f"'{rating}' is not a rating, such as AA- or Baa2"
            yield Problem(reference.file, message, reference.look_up(factor)["rating"][1], "rating")


def untested_factors(factors: pl.DataFrame, reference: Reference) -> Iterator[Problem]:
    """For a job without observations."""
    curves = factors.filter("in_model", pl.col("modellable").is_null())["curve"]
    if len(curves):
        message = (
            "is empty, and with no observations to test (MAR31.13) these are taken to be"
            f" modellable: {listed(curves.unique(maintain_order=True))}"
        )
        yield Problem(reference.file, message, column="modellable")
