"""Options that expire today. One in the money leaves its underlying, whose risk goes on."""

from collections.abc import Mapping

import polars as pl

from riskgrid.book.products.product import COMMON_COLUMNS, Product, with_reads
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.products.regulatory import REGULATORY_COLUMNS
from riskgrid.book.trades import Book, with_columns_of
from riskgrid.columns import ROW
from riskgrid.errors import Findings, OfTrades, Problem
from riskgrid.grouping import split
from riskgrid.market.market import Market

GAIN = pl.col("gain")
# The underlying is no exotic, whatever the option was.
CARRIED = [c.name for c in (*COMMON_COLUMNS, *REGULATORY_COLUMNS) if "residual" not in c.name]


def exercised(
    book: Book, products: Mapping[str, Product], market: Market, findings: Findings
) -> dict[str, pl.DataFrame]:
    """What they leave, as trades by type, with the options' rows and ids."""
    outcomes = [
        _outcomes(expiring, products[type], market)
        for type, trades in book.by_type.items()
        if len(expiring := _expiring(trades, products[type], market))
    ]
    if not outcomes:
        return {}
    rows = pl.concat(outcomes, how="diagonal_relaxed").sort(ROW)
    # A plug-in that takes the place of the underlying's product has terms of its own.
    replaced = [type for type, product in products.items() if product is not PRODUCTS.get(type)]
    is_unknown = GAIN.is_nan() | ((GAIN > 0) & pl.col("type").is_in(replaced))
    if len(unknown := rows.filter(is_unknown)):
        cause = "an option expires today, and what its exercise leaves is not known"
        message = f"{cause}; if it is exercised, book that"
        problem = Problem(book.table.file, message, unknown[ROW][0], "maturity")
        findings.omit(OfTrades.of(problem, cause, unknown["trade_id"]), cause, unknown["desk"])
    if len(left := rows.filter(~is_unknown, GAIN > 0)):
        message = (
            "an option that expires today in the money counts as its underlying; remove it if"
            " that is booked already, or set cash_settled"
        )
        problem = Problem(book.table.file, message, left[ROW][0], "maturity")
        findings.warnings.append(OfTrades.of(problem, message, left["trade_id"]))
    return {type: _as_trades(own, products[type]) for type, own in split(left, "type").items()}


def _expiring(trades: pl.DataFrame, product: Product, market: Market) -> pl.DataFrame:
    """A plug-in does not say how its options settle, so any may deliver."""
    is_foreign = product is not PRODUCTS.get(product.type)
    if not (product.exercise or (is_foreign and {"call_put", "maturity"} <= {*trades.columns})):
        return trades.clear()
    expiring = trades.filter(maturity=market.as_of)
    if "cash_settled" in trades:
        return expiring.filter(pl.col("cash_settled").ne_missing("yes"))
    return expiring


def _outcomes(expiring: pl.DataFrame, product: Product, market: Market) -> pl.DataFrame:
    if product.exercise is None:
        return expiring.select(ROW, "trade_id", "desk", "type", gain=float("nan"))
    return product.exercise(with_reads(product, expiring, market), market).with_columns(
        pl.col("currency").cast(pl.String)
    )


def _as_trades(rows: pl.DataFrame, product: Product) -> pl.DataFrame:
    wanted = [ROW, *CARRIED, *(column.name for column in product.columns)]
    return with_columns_of(product, rows.select(name for name in wanted if name in rows))
