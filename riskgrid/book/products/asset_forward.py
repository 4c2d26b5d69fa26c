"""Forwards on shares and commodities: buy `quantity` at `strike` on `maturity`. Unlike a future's,
the gain is discounted."""

import polars as pl

from riskgrid.book.pricers.linear import at_forward_price, less_dividends, payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import equity_future
from riskgrid.book.products.parts.assets import delivered, dividend_doubts, wrong_currency
from riskgrid.book.products.product import (
    ANY_STRIKE,
    MATURITY,
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
    read,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.market.market import Market

DISCOUNT = read("discount", "IR", "currency")


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    bought = at_forward_price(
        payments(trades, "quantity", "maturity"), trades.with_columns(delivery="maturity")
    )
    paid = payments(trades, -pl.col("quantity") * pl.col("strike"), "maturity")
    return [*less_dividends(bought, market), paid]


EQUITY = BuiltIn(
    "equity_forward",
    (UNDERLYING, MATURITY, STRIKE),
    lambda market: [*equity_future.READS, DISCOUNT],
    positions,
    wrong_currency,
    cost=0.3,
    notionals=delivered,
    booking=Booking("otc", "equity"),
    doubts=dividend_doubts,
    residual_risk="none",
    claim=None,
)
COMMODITY = BuiltIn(
    "commodity_forward",
    (UNDERLYING, MATURITY, ANY_STRIKE),
    lambda market: [read("spot", "CM", "underlying"), DISCOUNT],
    positions,
    wrong_currency,
    cost=0.3,
    notionals=delivered,
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(strike="commodity_price"),
)
