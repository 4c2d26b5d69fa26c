"""Equity future: quantity times the forward price less `strike`, the last settlement price."""

import polars as pl

from riskgrid.book.products.parts.assets import (
    carry_reads,
    delivered,
    dividend_doubts,
    future,
    wrong_currency,
)
from riskgrid.book.products.product import (
    MATURITY,
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
    read,
)

READS = (
    read("spot", "EQ", "underlying"),
    read("funding", "IR", "currency"),
    *carry_reads(pl.col("underlying")),
)
PRODUCT = BuiltIn(
    "equity_future",
    (UNDERLYING, MATURITY, STRIKE),
    lambda market: READS,
    future,
    wrong_currency,
    cost=0.2,
    notionals=delivered,
    booking=Booking("future", "equity"),
    doubts=dividend_doubts,
    residual_risk="none",
    claim=None,
)
