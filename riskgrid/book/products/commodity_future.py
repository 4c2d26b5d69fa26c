"""Commodity future: quantity times the curve's price less `strike`, the last settlement price."""

from riskgrid.book.products.parts.assets import delivered, future, wrong_currency
from riskgrid.book.products.product import (
    ANY_STRIKE,
    MATURITY,
    UNDERLYING,
    Booking,
    BuiltIn,
    read,
)
from riskgrid.book.products.ticket import Ticket

PRODUCT = BuiltIn(
    "commodity_future",
    columns=(UNDERLYING, MATURITY, ANY_STRIKE),
    reads=lambda market: [read("spot", "CM", "underlying")],
    positions=future,
    faults=wrong_currency,
    cost=0.2,
    notionals=delivered,
    booking=Booking("future"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(strike="commodity_price"),
)
