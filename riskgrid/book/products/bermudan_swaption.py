"""Bermudan swaption: as a European one, but exercisable for the start of each fixed period.

`maturity` is the first exercise, and may be past. Each later one gives as much notice as it does.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import swaption
from riskgrid.book.products.parts import calls, floating
from riskgrid.book.products.product import (
    ANY_STRIKE,
    CALL_PUT,
    MATURITY,
    Booking,
    BuiltIn,
    Fault,
)
from riskgrid.columns import Column
from riskgrid.dates.civil import Days
from riskgrid.market.market import Market, days

START = pl.coalesce("start", "maturity")
HAS_TENOR = swaption.MONTHS.is_between(1, 1200)


def rights(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """One that can be exercised today is worth at least its swap."""
    return trades.with_columns(
        start=START,
        first_call=START,
        maturity=START.dt.offset_by(
            pl.format("{}mo", pl.when(HAS_TENOR).then(swaption.MONTHS).otherwise(1200))
        ),
        notice_days=(START - pl.col("maturity")).dt.total_days().clip(0).cast(pl.Int32),
        first_expiry=market.as_of,
        rate="strike",
        sign=pl.when(call_put="call").then(1.0).otherwise(-1.0),
    )


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    return calls.positions(rights(trades, market), market)


def ends(trades: pl.DataFrame, market: Market) -> Days:
    """The day after its last exercise."""
    own = rights(trades, market).with_columns(quantity=1.0)
    last = calls.exercises(own, market).unique("row", keep="last")
    found = days(trades["maturity"]).clip(max=market.today)
    found[last["row"].to_numpy()] = days(last["expiry"]) + 1
    return found


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from swaption.faults(trades, market)
    yield from calls.faults(trades)


PRODUCT = BuiltIn(
    "bermudan_swaption",
    columns=(
        *(MATURITY, Column("tenor"), ANY_STRIKE, CALL_PUT, calls.MEAN_REVERSION, *swaption.SWAP),
        *(floating.index_columns()[0], floating.DISCOUNT_CURVE),
    ),
    reads=swaption.PRODUCT.reads,
    positions=positions,
    faults=faults,
    cost=lambda market: 40 * swaption.PERIODS,
    ends=ends,
    residual_risk="other",
    notionals=lambda trades, market: [calls.notionals(rights(trades, market), market)],
    doubts=lambda trades, market: calls.doubts(rights(trades.filter(HAS_TENOR), market), market),
    booking=Booking("otc"),
    claim=None,
    ticket=swaption.PRODUCT.ticket._replace(style="bermudan"),
)
