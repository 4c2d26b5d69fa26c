"""American option on a share, a commodity or a currency pair."""

from riskgrid.instruments.parts import options
from riskgrid.instruments.product import Product
from riskgrid_kernels.american import american

PRODUCT = Product(
    "american_option",
    columns=options.COLUMNS,
    reads=options.any_asset_reads,
    positions=lambda trades, market: options.positions(trades, american),
    faults=options.any_asset_faults,
    cost=5.0,
)
