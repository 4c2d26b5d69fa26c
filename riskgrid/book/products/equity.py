"""Shares: quantity times spot."""

from riskgrid.book.pricers.linear import holdings
from riskgrid.book.products.parts.assets import held, wrong_currency
from riskgrid.book.products.product import UNDERLYING, Booking, BuiltIn, read

PRODUCT = BuiltIn(
    "equity",
    columns=(UNDERLYING,),
    reads=lambda market: [read("spot", "EQ", "underlying")],
    positions=lambda trades, market: [holdings(trades)],
    faults=wrong_currency,
    cost=0.05,
    notionals=held,
    booking=Booking("cash", "equity"),
    residual_risk="none",
    claim=None,
)
