"""A physical commodity: quantity times spot."""

from riskgrid.instruments.parts.assets import held, wrong_currency
from riskgrid.instruments.product import UNDERLYING, Booking, Product, read
from riskgrid.pricers.linear import holdings

PRODUCT = Product(
    "commodity",
    columns=(UNDERLYING,),
    reads=lambda market: [read("spot", "CM", "underlying")],
    positions=lambda trades, market: [holdings(trades)],
    faults=wrong_currency,
    cost=0.05,
    notionals=held,
    booking=Booking("cash"),
)
