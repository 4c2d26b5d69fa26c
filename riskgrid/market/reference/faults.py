"""What is wrong with the reference data of the factors that a book reads."""

from collections.abc import Iterable, Iterator

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, nearest
from riskgrid.market.names import KINDS
from riskgrid.market.reference.factors import MARKS, Reference
from riskgrid.rules.model import Rules
from riskgrid.rules.sorting import ZERO_WEIGHT
from riskgrid.rules.vocabulary import rating_band
from riskgrid.wording import listed


def horizon_problems(
    factors: pl.DataFrame, reference: Reference, rules: Rules
) -> Iterator[Problem]:
    """Why each of these factors without a liquidity horizon has none."""
    unsettled = factors.filter(pl.col("horizon").is_null()).unique("curve", maintain_order=True)
    for factor, curve in unsettled["factor", "curve"].rows():
        given = reference.as_given(factor)
        bucket, column, why = reference.bucket_of(factor, given)
        if why and not bucket:
            yield Problem(
                reference.file, f"{curve} {why}", _row_for(factor, column, reference), column
            )
        else:
            days, row = given["liquidity_horizon"]
            message = (
                f"{days:g} is not one of {rules.es.horizons} at or above the floor for {curve}"
            )
            yield Problem(reference.file, message, row, "liquidity_horizon")


def _row_for(factor: str, column: str, reference: Reference) -> int | None:
    first = next((source[ROW] for source, _ in reference.sources(factor)), None)
    return reference.as_given(factor).get(column, (None, first))[1]


def note_buckets(
    factors: pl.DataFrame, reference: Reference, rules: Rules, findings: Findings
) -> None:
    """Those that are not sure, and funds where the rules for them are not known."""
    unsure: dict[str, dict[str, str]] = {}
    funds = []
    for factor, curve in factors.unique("curve", maintain_order=True)["factor", "curve"].rows():
        given = reference.as_given(factor)
        bucket, column, how = reference.bucket_of(factor, given)
        if bucket and how:
            unsure.setdefault(column, {})[factor] = f"{curve} ({how})"
        funds += [curve] * (curve.startswith("EQ/") and reference.is_fund(given))
    for column, names in unsure.items():
        lack = f"is {ZERO_WEIGHT}, which gives no grade" if column == "rating" else "is empty"
        message = f"{lack}, and could put these in another bucket: {listed(names.values())}"
        row = _row_for(next(iter(names)), column, reference)
        findings.warnings.append(Problem(reference.file, message, row, column))
    if funds and (cause := rules.gaps.get("funds")):
        findings.warnings.append(
            Problem(reference.file, f"{cause}: {listed(funds)}", None, "sector")
        )


def unmatched_rows(reference: Reference, names: Iterable[str]) -> list[str]:
    """Return the names of the rows that apply to none of these factors."""
    stems = {*map(reference.stem, names)}
    matched = {row["factor"] for stem in stems for row, _ in reference.sources(stem)}
    return sorted(reference.rows.keys() - matched - reference.respelt)


def check_unmatched(
    reference: Reference, unmatched: Iterable[str], read: set[str], findings: Findings
) -> None:
    """Warn of rows that name nothing in the history. One that looks like a slip is an error."""
    without_row = sorted(read - reference.rows.keys())
    for prefix in unmatched:
        row = reference.rows[prefix]
        matters = any(row[column] for column in ("quote", *MARKS))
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


def with_untested_failing(
    factors: pl.DataFrame, is_read: pl.Expr, file: str, findings: Findings
) -> pl.DataFrame:
    """For a job without observations, in which only a mark can show that a factor is modellable."""
    curves = factors.filter(is_read, "in_model", pl.col("modellable").is_null())["curve"]
    if len(curves):
        message = (
            "is empty, and with no observations to pass the test (MAR31.13) these are not"
            f" modellable: {listed(curves.unique(maintain_order=True))}"
        )
        findings.warnings.append(Problem(file, message, column="modellable"))
    return factors.with_columns(pl.col("modellable").fill_null(False))
