"""How a front office writes a product's trades, against which a file's columns are checked."""

from typing import Literal, NamedTuple

import polars as pl

from riskgrid.tables.term_words import BUY, LONG, PAY, RECEIVE, SELL, SHORT

BOUGHT_OR_SOLD = (BUY, SELL, LONG, SHORT)
EVERY_SIDE = (*BOUGHT_OR_SOLD, RECEIVE, PAY)


class Ticket(NamedTuple):
    """The defaults are those of something that is bought at a price."""

    strike: Literal["price", "commodity_price", "per_hundred", "rate", "ratio"] = "price"
    rates: Literal["currency", "pair", "inflation", "retail"] = "currency"  # their market
    fixed_leg: Literal["received", "paid"] | None = None  # by a positive quantity
    unclear_sides: tuple[str, ...] = ()  # words on whose sign houses differ
    style: Literal["european", "american", "bermudan", "asian"] = "european"
    scheduled_until: pl.Expr | None = None  # if its calendar is read beyond its maturity
