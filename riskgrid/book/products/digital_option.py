"""Cash-or-nothing option: pays `quantity` times `payout` if it expires in the money."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers import dated
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.parts import options
from riskgrid.book.products.parts.assets import dividend_doubts
from riskgrid.book.products.product import Booking, BuiltIn
from riskgrid.columns import Column
from riskgrid.market.market import Market
from riskgrid_kernels.black import digital

PAYOUT = pl.col("quantity") * pl.col("payout").fill_null(1.0)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    is_spread = options.on_a_smile(trades, market) | options.pays_dividends(trades, market)
    plain, spreads = options.apart(trades.with_columns(PAYOUT), is_spread)
    yield from options.positions(plain, digital)
    yield from options.priced(spreads, dated.digital, *options.PAYOFF)


PRODUCT = BuiltIn(
    "digital_option",
    columns=(*options.TERMS, Column("payout", "number", required=False, positive=True)),
    reads=options.any_asset_reads,
    positions=positions,
    faults=options.any_asset_faults,
    cost=options.cost_on_grid(1.0, 30.0),
    quicker_by="smile",
    doubts=dividend_doubts,
    residual_risk="other",
    notional=lambda trades, market: (PAYOUT, pl.coalesce("quote", "currency")),
    notionals=options.as_notionals(positions),
    booking=Booking("otc"),
    claim=None,
)
