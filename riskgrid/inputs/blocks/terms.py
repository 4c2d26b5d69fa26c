"""What the capital rules need to know of each trade, beside its price; and what they forbid."""

from collections.abc import Iterator, Mapping

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Problem
from riskgrid.inputs.cells import TYPES
from riskgrid.inputs.job import Job
from riskgrid.inputs.table import Table
from riskgrid.instruments.product import REGULATORY_COLUMNS, Product, is_banking
from riskgrid.rules.model import Rules

OPTIONAL = {column.name: TYPES[column.kind] for column in REGULATORY_COLUMNS} | {
    "maturity": pl.Date(),
    **dict.fromkeys(("strike", "core_share", "core_years"), pl.Float64()),
    **dict.fromkeys(("call_put", "underlying", "depositor"), pl.String()),
}
HEDGES, MARK = pl.col("hedges"), "yes"
IS_OPTION = pl.col("call_put").is_not_null()


def trade_terms(live: Mapping[str, pl.DataFrame], products: Mapping[str, Product]) -> pl.DataFrame:
    """A row a live trade. Options with one `contract` differ in quantity alone."""

    def of(trades: pl.DataFrame, product: Product) -> pl.DataFrame:
        terms = pl.struct("type", "currency", *(column.name for column in product.columns))
        booking = product.booking
        return trades.select(
            *(ROW, "desk", "type", "currency", "quantity"),
            *(
                (pl.col(n) if n in trades else pl.lit(None)).cast(kind).alias(n)
                for n, kind in OPTIONAL.items()
            ),
            id="trade_id",
            is_banking=is_banking(trades, product),
            is_plain=pl.lit(product.residual_risk == "none"),
            traded_as=pl.lit(booking.contract),
            issuer_risk=pl.lit(booking.issuer_risk, pl.String),
            is_protection=pl.lit(booking.is_protection),
            has_legs=pl.lit(product.notionals is not None),
            contract=terms.hash() if "call_put" in trades else pl.lit(None, pl.UInt64),
        )

    none = pl.DataFrame(
        schema={ROW: pl.UInt32, "quantity": pl.Float64}
        | dict.fromkeys(("trade_id", "desk", "type", "currency"), pl.String)
    )
    parts = [of(trades, products[type]) for type, trades in live.items()] or [
        of(none, products["cash"])
    ]
    return with_share_held(pl.concat(parts).sort(ROW))


def with_share_held(terms: pl.DataFrame) -> pl.DataFrame:
    """`held`: the share of a bought option that identical written ones do not cancel (A.5, note
    35)."""
    quantity, same = pl.col("quantity"), ["desk", "is_banking", "contract"]
    share = (quantity.sum().over(same) / quantity.clip(0).sum().over(same)).round(12)
    held = pl.when(IS_OPTION).then(pl.when(quantity > 0).then(share).otherwise(0.0))
    return terms.with_columns(held=held, is_written=IS_OPTION & (quantity < 0) & (share < 0))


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
            pl.col("is_written") & (method == "simplified"),
            "this option is written, and the simplified method is for banks that only buy them"
            " (A.5.1, MAR40.74); use delta-plus or scenario-matrix",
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
    core, irrbb = pl.col("core_share"), rules.irrbb
    cap = pl.col("depositor").replace_strict(
        irrbb.shapes.core_caps, default=None, return_dtype=pl.Float64
    )
    needs_legs = (
        pl.col("is_banking") | (rules.blocks is not None) | (job.counterparties is not None)
    )
    is_linear = job.model.var == "variance_covariance"
    yield from forbidden(table, terms, job, rules, "quantity")
    for column, where, message in (
        (
            "type",
            needs_legs & ~pl.col("has_legs"),
            "a plug-in's trade cannot be split into legs; give it in the table of positions",
        ),
        (
            "core_years",
            pl.col("core_years") > irrbb.longest_core_years,
            f"core deposits run off within {irrbb.longest_core_years:g} years",
        ),
        (
            "core_share",
            core > cap,
            pl.format("is over the cap of {} for such depositors (SRP31.112)", cap),
        ),
        (
            "hedges",
            HEDGES.is_not_null()
            & (pl.col("type") == "cash")
            & (pl.col("currency") == job.currency),
            "cash in the reporting currency hedges nothing",
        ),
        (
            "type",
            IS_OPTION & is_linear & ~pl.col("is_banking"),
            (
                "variance-covariance is linear, and a model must capture"
                " the non-linearity of options (B.4(h))"
            ),
        ),
    ):
        yield from table.flag(terms, column, where, message)
