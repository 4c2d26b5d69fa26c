"""The columns that any trade may have for the capital rules."""

import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.columns import Column, term

# Why a position is held, or what it is, as far as that decides its book (RBC25.5-9).
MUST_TRADE = (
    "resale",
    "price_movement",
    "arbitrage",
    "trading_hedge",
    "correlation",
    "underwriting",
)
PRESUMED_TO_TRADE = ("accounting_trading", "market_making", "fund", "repo")
MUST_NOT_TRADE = (
    *("unlisted_equity", "warehoused", "real_estate", "retail_credit"),
    *("opaque_fund", "hedge_fund", "banking_hedge"),
)
# Any trade may have these; they are the capital rules', and no pricer sees them.
REGULATORY_COLUMNS = (
    Column("seniority", required=False, choices=("covered", "senior", "non_senior")),
    Column("residual_risk", required=False, choices=("none", "other", "exotic")),
    Column("residual_notional", "number", required=False),
    Column("listed", required=False, choices=("yes", "no")),
    Column("back_to_back", required=False, choices=("yes", "no")),
    Column("underwritten", "date", required=False),
    Column("hedges", required=False),
    Column("arbitrage", required=False),
    Column("regulatory_book", required=False, choices=("trading", "banking")),
    Column("structural", required=False, choices=("yes", "no")),
    Column("boundary", required=False, choices=(*MUST_TRADE, *PRESUMED_TO_TRADE, *MUST_NOT_TRADE)),
    Column("boundary_approved", required=False, choices=("yes", "no")),
    Column("acquired", "date", required=False),
)


def lacks_issuer(trades: pl.DataFrame, product: Product) -> pl.Expr:
    """Select the trades that are on some issuer's debt, and do not name it."""
    if not (column := product.issuer_column):
        return pl.lit(False)
    is_empty = term(trades, column).is_null()
    may_be_issued = product.claim and product.claim.may_be_issued
    return is_empty & (pl.col("quantity") > 0) if may_be_issued else is_empty


def is_banking(trades: pl.DataFrame, product: Product) -> pl.Expr:
    usual = pl.repeat(product.booking.is_banking, pl.len())
    return (
        (pl.col("regulatory_book") == "banking").fill_null(usual)
        if "regulatory_book" in trades
        else usual
    )
