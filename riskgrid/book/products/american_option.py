"""American option on a share, a commodity or a currency pair."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from riskgrid.book.pricers import diffusion
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.parts import options
from riskgrid.book.products.parts.assets import dividend_doubts
from riskgrid.book.products.product import Booking, BuiltIn
from riskgrid.book.products.ticket import Ticket
from riskgrid.market.market import Market
from riskgrid_kernels.american import american


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    """The approximation knows no cash dividends, so those options are never given to it."""
    if market.pricing.american == "bjerksund_stensland":
        plain, trades = options.apart(trades, options.pays_dividends(trades, market))
        yield from options.positions(plain, american)
    pricer = partial(diffusion.american, accuracy=market.pricing.accuracy)
    yield from options.priced(trades, pricer, *options.PAYOFF)


def cost(market: Market) -> pl.Expr:
    paying = market.dividends.table["index"].str.strip_prefix("EQ/").implode()
    plain = 200.0 if market.pricing.american == "numerical" else 5.0
    return pl.when(options.NAME.is_in(paying)).then(2000.0).otherwise(plain)


PRODUCT = BuiltIn(
    "american_option",
    columns=options.COLUMNS,
    reads=options.any_asset_reads,
    positions=positions,
    faults=options.any_asset_faults,
    cost=cost,
    quicker_by="american",
    doubts=dividend_doubts,
    exercise=options.exercise,
    notionals=options.as_notionals(positions),
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(style="american"),
)
