"""Trades as the notional positions of the 1996 building blocks and the banking book's ladder."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.columns import Field, expression

COLUMNS = {
    "currency": pl.String,
    "date": pl.Date,  # of maturity, or of the next reset
    "begin": pl.Date,  # when a forward position starts
    "coupon": pl.Float64,
    "notional": pl.Float64,  # in `currency`; of a share, commodity or pair, in units
    "name": pl.String,  # the curve of the issuer or the price; or a pair
    "issue": pl.String,  # what tells one security from another of its issuer
    "match": pl.String,  # legs of one such class may be matched (A.1.21)
    "strike": pl.Float64,
    "sign": pl.Float64,  # of an option: +1 for a call
    "forward": pl.Float64,
    "premiums": pl.Float64,  # still due to a seller of protection
}


class NotionalLegs(NamedTuple):
    """Some legs of some trades.

    `debt` is worth its `positions`; with a `begin`, as much is borrowed until then. `credit` has
    only specific risk, on its positions or else its notional. An `asset` is a share or a
    commodity. An `option` is on one of those or on a pair, and a `rate_option` on debt from
    `begin` to `date`; both are worth their `positions`. A `note` is debt that is linked to shares,
    and is repaid from `begin` to `date`: its deltas and its debt come from its `positions`.
    """

    kind: Literal["debt", "credit", "asset", "option", "rate_option", "note"]
    table: pl.DataFrame  # `trade`, `key` and COLUMNS
    positions: Sequence[Positions] = ()  # whose `trade` holds the `key` of their leg
    repayments: pl.DataFrame | None = None  # trade, currency, date, notional; if not all at `date`
    bounds: Sequence[Positions] = ()  # of a note: the plain bonds to `begin` and to `date`
    is_paid_for: bool = False  # an asset's price is a leg of its own; or else its value is borrowed
    is_fee: bool = False  # it is no part of the contract's notional or of its term
    # What stands for the legs whose notional changes. It is made only where it is charged.
    bullets: Callable[[], Sequence["NotionalLegs"]] | None = None


def legs_table(source: pl.DataFrame, key: Field = "trade", **fields: Field) -> pl.DataFrame:
    given = {name: expression(({"currency": "currency"} | fields).get(name)) for name in COLUMNS}
    typed = {name: value.cast(COLUMNS[name]) for name, value in given.items()}
    return source.select("trade", key=expression(key), **typed)
