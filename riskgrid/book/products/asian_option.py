"""An option on the arithmetic mean of a price, on its schedule's dates after `start`."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import polars as pl

from riskgrid.book.pricers import dated
from riskgrid.book.pricers.lognormal import Asset, signs
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column
from riskgrid.book.products.parts import observations, options
from riskgrid.book.products.parts.assets import dividend_doubts
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import Booking, BuiltIn, Fault
from riskgrid.book.products.ticket import Ticket
from riskgrid.market.market import Market, days

TERMS = (*options.PAYOFF, *observations.NAMES, "fixed", "so_far", "count")


def terms(asset: Asset, trades: pl.DataFrame, market: Market) -> list[Term]:
    """The first `fixed` of its `count` prices are known, and add up to `so_far`."""
    observed = observations.dates(trades, market)
    every, counts = dated.padded(column(observed, "row"), days(observed["day"]), len(trades))
    fixed = column(trades, "fixed")
    left = counts - fixed
    places = np.minimum(fixed[:, None] + np.arange(max(left.max(), 1)), counts[:, None] - 1)
    coming = np.maximum(np.take_along_axis(every, places, 1), market.today)
    strikes = column(trades, "strike") - column(trades, "so_far") / counts
    # The smile is read where the prices to come would have to be.
    needed = strikes * counts / np.maximum(left, 1)
    line = dated.timeline(asset, trades, coming, np.maximum(left, 1), needed, market)
    weights = np.zeros(line.dated.drops.shape)
    is_coming = np.arange(places.shape[1]) < left[:, None]
    np.put_along_axis(weights, line.places, is_coming / counts[:, None], 1)
    return [
        *line.dated,
        weights,
        dated.rate_to_expiry(asset, trades, market),
        strikes,
        signs(trades),
    ]


@cache
def pricer(asset: Asset, size: float, is_vanilla: bool) -> Pricer:
    """One for each power of four in the number of dates, since those are padded to the most."""
    return Pricer(partial(terms, asset), dated.price_asians, is_vanilla=is_vanilla)


def _observed(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    return observations.with_prices(observations.dates(trades, market), trades, market)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    observed, count = _observed(trades, market), len(trades)
    rows, known = column(observed, "row"), observed.filter(pl.col("price").is_not_nan())
    trades = trades.with_columns(
        count=np.bincount(rows, minlength=count),
        fixed=np.bincount(column(known, "row"), minlength=count),
        so_far=np.bincount(column(known, "row"), column(known, "price"), count).astype(float),
    )
    coming = pl.col("count") - pl.col("fixed")
    # On one last price it is a plain option. Once the mean is sure to pass the strike, a call is a
    # forward and a put is nothing.
    is_decided = (coming <= 1) | (pl.col("so_far") >= pl.col("strike") * pl.col("count"))
    kinds = trades.group_by(
        size=coming.clip(1).log(4).ceil(), is_vanilla=is_decided, maintain_order=True
    )
    for (size, is_vanilla), alike in kinds:
        yield from options.priced(alike, partial(pricer, size=size, is_vanilla=is_vanilla), *TERMS)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from options.any_asset_faults(trades, market)
    yield from schedule_faults(trades.drop("frequency"), market)
    is_bare = observations.IS_DAILY & pl.col("calendar").is_null()
    yield Fault("calendar", is_bare, "a daily mean needs a calendar, such as WEEKENDS")
    observed = _observed(trades.filter(pl.col("start") < pl.col("maturity")), market)
    is_empty = ~pl.col("trade").is_in(observed["trade"].implode()) & (
        pl.col("start") < pl.col("maturity")
    )
    yield Fault("start", is_empty, "no business day follows it, up to the maturity")
    yield observations.lacking(observed, market)


def cost(market: Market) -> pl.Expr:
    days_left = (pl.col("maturity") - market.as_of).dt.total_days().clip(0)
    return 20 + days_left * pl.when(observations.IS_DAILY).then(2.0).otherwise(0.2)


PRODUCT = BuiltIn(
    "asian_option",
    (*options.TERMS, *observations.COLUMNS),
    options.any_asset_reads,
    positions,
    faults,
    cost=cost,
    residual_risk="other",
    notionals=options.as_notionals(positions),
    doubts=dividend_doubts,
    booking=Booking("otc"),
    claim=None,
    ticket=Ticket(style="asian"),
)
