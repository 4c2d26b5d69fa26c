"""Trades and positions that the capital rules do not allow."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.booking import HAS_CALL_PUT, IS_OPTION
from riskgrid.errors import Problem
from riskgrid.rules.model import Rules
from riskgrid.settings.job import Job
from riskgrid.tables.table import Table

HEDGES, MARK = pl.col("hedges"), "yes"
WRITTEN = (
    "this option is written, and the simplified method is for banks that only buy them"
    " (A.5.1, MAR40.74); use delta-plus or scenario-matrix"
)
NOT_LINEAR = (
    "variance-covariance is linear, and a model must capture the non-linearity of options (B.4(h))"
)


def forbidden(
    table: Table, terms: pl.DataFrame, job: Job, rules: Rules, figures: str
) -> Iterator[Problem]:
    """For trades or positions. `figures` is the column to blame for a position's size."""
    is_banking, method = pl.col("is_banking"), job.standardised.options
    options = terms.filter(IS_OPTION).select(pl.struct("desk", hedges="id")).to_series().implode()
    names_an_option = pl.struct("desk", "hedges").is_in(options)
    is_marked = (
        ~is_banking & HEDGES.is_not_null() & (rules.blocks is not None) & (method != "delta-plus")
    )
    for column, where, message in (
        (
            "structural",
            (pl.col("structural") == "yes") & ~is_banking,
            "a structural position is not for dealing; its regulatory_book is banking",
        ),
        (
            figures,
            pl.col("is_written") & HAS_CALL_PUT & (method == "simplified"),
            WRITTEN,
        ),
        (
            "hedges",
            is_marked
            & ~names_an_option
            & ((HEDGES.str.to_lowercase() != MARK) | (method == "simplified")),
            "names no option of this desk" + "; give its id, or yes" * (method != "simplified"),
        ),
    ):
        yield from table.flag(terms, column, where, message)


def forbidden_trades(
    table: Table, terms: pl.DataFrame, job: Job, rules: Rules
) -> Iterator[Problem]:
    needs_principal = pl.col("is_banking") | job.needs_all_terms
    is_linear = job.model.var == "variance_covariance"
    yield from forbidden(table, terms, job, rules, "quantity")
    for column, where, message in (
        (
            "type",
            needs_principal & ~pl.col("has_legs"),
            "the banking book and the counterparty rules need a trade's principal, which a plug-in"
            " does not state; give it in the table of positions",
        ),
        (
            "type",
            pl.col("has_coupon_options") & (job.standardised.options == "simplified"),
            "the simplified method cannot carve a cap or floor out of a coupon; use delta-plus or"
            " scenario-matrix",
        ),
        (
            "hedges",
            HEDGES.is_not_null() & pl.col("is_money") & (pl.col("currency") == job.currency),
            "cash in the reporting currency hedges nothing",
        ),
        (
            "type",
            (HAS_CALL_PUT | pl.col("has_coupon_options")) & is_linear & ~pl.col("is_banking"),
            NOT_LINEAR,
        ),
    ):
        yield from table.flag(terms, column, where, message)


def unsettled_trades(table: Table, terms: pl.DataFrame, job: Job) -> Iterator[Problem]:
    """Yield the options without a `call_put` that the job's methods cannot charge."""
    terms = terms.filter(~HAS_CALL_PUT, ~pl.col("is_banking"))
    if job.uses_blocks and job.standardised.options == "simplified":
        yield from table.flag(terms, "quantity", pl.col("is_written"), WRITTEN)
        message = (
            "the simplified method cannot carve the options out of this product; use delta-plus or"
            " scenario-matrix"
        )
        yield from table.flag(terms, "type", pl.col("embeds_options"), message)
    if job.model.var == "variance_covariance":
        yield from table.flag(terms, "type", IS_OPTION | pl.col("embeds_options"), NOT_LINEAR)
