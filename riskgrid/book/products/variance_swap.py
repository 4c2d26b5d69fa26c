"""Variance swap: receives the realised variance of a price, and pays `strike` squared.

`quantity` is the vega notional: about what one point of volatility is worth. Variance is 252 times
the mean squared log return of the calendar's business days after `start`.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import polars as pl

from riskgrid.book.pricers import dated
from riskgrid.book.pricers.lognormal import Asset
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column
from riskgrid.book.products.parts import legs, observations, options
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import (
    MATURITY,
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
    Fault,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Column, Rare, term
from riskgrid.market.fixings import BUSINESS_YEAR
from riskgrid.market.market import Market, days
from riskgrid_kernels.forwards import Dated
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.replication import total_variances

CELLS, REACH = 96, 6.0  # of the smile; in deviations either way
STRIP = dated.DATED + 2
HIGHEST_STRIKE = 3.0
VARIANCE_NOTIONAL = 100 * pl.col("quantity") / (2 * pl.col("strike"))


def _strip(asset: Asset, swaps: pl.DataFrame, market: Market) -> list[Term]:
    """The terms of the variance from today to `maturity`."""
    expiry, price = days(swaps["maturity"])[:, None], market.value_today(asset(swaps, market).spot)
    forward = dated.to_expiry(asset, swaps, price, market)
    cells = CELLS * market.pricing.accuracy if market.has_smile(swaps["volatility"]).any() else 1
    reach = REACH * market.value_today(forward.deviation).max(axis=1, keepdims=True).clip(1e-3)
    # Denser near the money, where most of the value is.
    ladder = np.sinh(np.linspace(-2, 2, 2 * cells + 1)) / np.sinh(2) * reach
    deviations = dated.deviations(swaps, expiry.repeat(cells, 1), np.exp(ladder[:, 1::2]), market)
    return [*forward, deviations, np.log(price)[:, None] + ladder[:, 2:-1:2]]


def terms(asset: Asset, swaps: pl.DataFrame, market: Market) -> list[Term]:
    begin = pl.max_horizontal("start", pl.lit(market.as_of))
    prompt = asset(swaps.with_columns(maturity=market.as_of), market).spot
    return [
        *_strip(asset, swaps, market),
        *_strip(asset, swaps.with_columns(maturity=begin), market),
        prompt,
        market.value_today(prompt),
        asset(swaps, market).rate,
        swaps.select(
            (pl.col("start") <= market.as_of).cast(pl.Float64),
            "so_far",
            BUSINESS_YEAR / pl.col("count"),
            pl.col("volatility_cap").fill_null(np.inf) ** 2,
            pl.col("strike") ** 2,
        ).to_numpy(),
    ]


def price(levels: Floats, *terms: Any) -> None:
    """A scenario's move in the price is one more return."""
    spot, today, rate, numbers, out = terms[2 * STRIP :]
    has_begun, so_far, scale, cap, strike = numbers.T[:, :, None]
    to_end, to_start = np.zeros((2, *out.shape))
    total_variances(levels, Dated(*terms[: dated.DATED]), *terms[dated.DATED : STRIP], to_end)
    if not has_begun.all():
        later = terms[STRIP : 2 * STRIP]
        total_variances(levels, Dated(*later[: dated.DATED]), *later[dated.DATED :], to_start)
    jump = np.log(spot.at(levels) / today[:, None]) ** 2
    coming = np.where(has_begun, to_end + jump, (to_end - to_start).clip(0))
    out[:] = (np.minimum(scale * (so_far + coming), cap) - strike) * np.exp(-rate.at(levels))


@cache
def pricer(asset: Asset, has_smile: bool) -> Pricer:
    return Pricer(partial(terms, asset), price)


def _closes(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Each trade's business days from its `start`, with their prices."""
    eve = pl.col("start") - pl.duration(days=1)
    daily = trades.with_columns(start=eve, frequency=pl.lit(observations.DAILY))
    return observations.with_prices(observations.dates(daily, market), trades, market)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    closes = _closes(trades, market)
    today = options.prices_today(trades.with_columns(maturity=market.as_of), market)
    past = closes.filter(pl.col("day") <= market.as_of)
    close = past["price"].fill_nan(None).fill_null(today[past["row"]]).to_numpy()
    rows = column(past, "row")
    # The drop by a dividend is no return.
    paid = np.nan_to_num(market.dividends.on(past["index"], days(past["day"])))
    follows = np.flatnonzero(rows[1:] == rows[:-1]) + 1
    returns = np.log(close[follows] / (close[follows - 1] - paid[follows]))
    swaps = trades.with_columns(
        quantity=VARIANCE_NOTIONAL,
        volatility_cap=term(trades, "volatility_cap", pl.Float64),
        so_far=np.bincount(rows[follows], returns**2, len(trades)).astype(float),
        count=np.bincount(column(closes, "row"), minlength=len(trades)) - 1,
    )
    capped = pl.col("volatility_cap") ** 2
    has_reached_cap = BUSINESS_YEAR * pl.col("so_far") / pl.col("count") >= capped
    swaps, settled = options.apart(
        swaps, swaps.select(has_reached_cap.fill_null(False)).to_series().to_numpy()
    )
    yield options.paid_at_expiry(settled, pl.col("quantity") * (capped - pl.col("strike") ** 2))
    names = ("start", "strike", "volatility_cap", "so_far", "count")
    for has_smile, some in enumerate(options.apart(swaps, market.has_smile(swaps["volatility"]))):
        yield from options.priced(some, partial(pricer, has_smile=bool(has_smile)), *names)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from options.any_asset_faults(trades, market)
    yield from schedule_faults(trades, market)
    cap = term(trades, "volatility_cap", pl.Float64)
    yield Fault(
        "strike", pl.col("strike") > HIGHEST_STRIKE, "give a volatility as a decimal: 20% is 0.2"
    )
    yield Fault(
        "volatility_cap",
        ~(cap / pl.col("strike")).is_between(1, 8),
        "give it as a volatility above the strike",
    )
    closes = _closes(trades, market)
    counts = pl.Series(np.bincount(column(closes, "row"), minlength=len(trades)))
    yield Fault(
        "start",
        (counts < 2) & (pl.col("start") < pl.col("maturity")),
        "there is no return up to the maturity",
    )
    yield observations.lacking(closes, market)


def doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    is_share = pl.col("spot").cast(pl.String).str.starts_with("EQ/")
    is_open = is_share & term(trades, "volatility_cap").is_null()
    message = (
        "is empty, so a share that falls to nothing gives a jump to default without bound: a"
        " seller's loss is vast, and a buyer's gain hedges nothing else"
    )
    yield Fault("volatility_cap", is_open, message)


def _as_option(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    price = options.prices_today(trades, market)
    return trades.with_columns(
        strike=price, call_put=pl.lit("call"), quantity=VARIANCE_NOTIONAL / price
    )


PRODUCT = BuiltIn(
    "variance_swap",
    (
        *(UNDERLYING, legs.START, MATURITY, STRIKE, Column("calendar")),
        Rare("volatility_cap", "number", positive=True),
    ),
    options.any_asset_reads,
    positions,
    faults,
    cost=200.0,
    residual_risk="exotic",  # MAR23.3 FAQ1
    notional=lambda trades, market: (VARIANCE_NOTIONAL, pl.coalesce("quote", "currency")),
    notionals=options.as_notionals(positions, _as_option),
    doubts=doubts,
    booking=Booking("otc"),
    claim=None,
    ticket=Ticket(strike="ratio"),
)
