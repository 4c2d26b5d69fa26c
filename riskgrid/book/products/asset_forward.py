"""Forwards on shares and commodities: buy `quantity` at `strike` on `maturity`. Unlike a future's,
the gain is discounted."""

import polars as pl

from riskgrid.book.pricers.linear import at_forward_price, less_dividends, payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import equity_future
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt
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
PAID = -pl.col("quantity") * pl.col("strike")


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    bought = at_forward_price(
        payments(trades, "quantity", "maturity"), trades.with_columns(delivery="maturity")
    )
    return [*less_dividends(bought, market), payments(trades, PAID, "maturity")]


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    """The asset, and its price as debt (MAR40.44, footnote 14; 40.65, footnote 25)."""
    (asset,) = delivered(trades, market)
    return [asset._replace(is_paid_for=True), debt.zero_coupon(trades, PAID, "maturity", "forward")]


EQUITY = BuiltIn(
    "equity_forward",
    (UNDERLYING, MATURITY, STRIKE),
    lambda market: [*equity_future.READS, DISCOUNT],
    positions,
    wrong_currency,
    cost=0.3,
    notionals=notionals,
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
    notionals=notionals,
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(strike="commodity_price"),
)
