"""European options on shares, commodities and currency pairs."""

import polars as pl

from riskgrid.book.products.parts import options
from riskgrid.book.products.parts.assets import dividend_doubts
from riskgrid.book.products.product import Booking, BuiltIn
from riskgrid.book.products.ticket import Ticket


def _on(type: str, kind: str) -> BuiltIn:
    return BuiltIn(
        type,
        columns=options.COLUMNS,
        reads=lambda market: options.reads(pl.lit(kind)),
        positions=options.europeans,
        doubts=dividend_doubts,
        exercise=options.exercise,
        notionals=options.as_notionals(options.europeans),
        faults=lambda trades, market: options.faults(trades, market, pl.lit(kind)),
        booking=Booking("otc"),
        residual_risk="none",
        claim=None,
        ticket=Ticket(strike="commodity_price" if kind == "CM" else "price"),
    )


EQUITY = _on("equity_option", "EQ")
COMMODITY = _on("commodity_option", "CM")
FX = _on("fx_option", "FX")
