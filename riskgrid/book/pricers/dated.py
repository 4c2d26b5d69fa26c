"""One price on several dates, with its cash dividends: Europeans, Asians and what paths read."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.pricers.lognormal import Asset, Underlying, signs
from riskgrid.book.pricers.pricer import Pricer, Term, by_position, column
from riskgrid.dates.civil import Days
from riskgrid.market.market import Market, days
from riskgrid_kernels import baskets
from riskgrid_kernels.forwards import Dated
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import Quote

DATED = len(Dated._fields)
# A digital is a call spread. Its two strikes, and the two between which the smile's slope is read,
# lie this many deviations from its own.
SPREAD, SLOPE = 1e-3, 0.15
LEAST_DEVIATION = 1e-3


class Timeline(NamedTuple):
    """Some dates, merged with those of dividends."""

    dated: Dated
    places: np.ndarray  # of those dates


def on_dates(asset: Asset, options: pl.DataFrame, dates: Days, market: Market) -> Underlying:
    """By (position, date)."""
    repeated = options[np.repeat(np.arange(len(options)), dates.shape[1])]
    found = asset(repeated.with_columns(maturity=pl.Series(dates.ravel()).cast(pl.Date)), market)
    return Underlying(*(by_position(own, len(options)) for own in found))


def shares(options: pl.DataFrame) -> pl.Series:
    """Null for a currency pair."""
    return options.get_column("spot", default=pl.repeat(None, len(options), eager=True))


def moneyness(strikes: Floats, prices: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):  # a price of zero is far from every strike
        return np.nan_to_num(strikes / prices)


def deviations(options: pl.DataFrame, dates: Days, across: Floats, market: Market) -> Quote:
    return market.quote(options["volatility"], dates, across).times(np.sqrt(market.years(dates)))


def timeline(
    asset: Asset,
    options: pl.DataFrame,
    dates: Days,
    counts: np.ndarray,
    strikes: Floats,
    market: Market,
) -> Timeline:
    """`dates` are (position, date), in order; past its count, each repeats its last. Volatilities
    are read at the `strikes`."""
    paid_on, amounts = market.dividends.between(shares(options), market.today, dates[:, -1])
    is_padding = np.hstack([amounts == 0, np.arange(dates.shape[1]) >= counts[:, None]])
    every = np.hstack([paid_on, dates])
    order = np.lexsort([every, is_padding])  # a dividend comes before that day's price
    every = np.take_along_axis(every, order, 1)
    drops = np.take_along_axis(np.hstack([amounts, np.zeros(dates.shape)]), order, 1)
    price, rate, income = on_dates(asset, options, every, market)
    across = moneyness(strikes[:, None], market.value_today(price))
    dated = Dated(
        price,
        rate.plus(income.times(-1.0)),
        deviations(options, every, across, market),
        drops,
        (~is_padding).sum(axis=1).astype(np.int32),
    )
    return Timeline(dated, np.argsort(order)[:, amounts.shape[1] :].astype(np.int32))


def to_expiry(asset: Asset, options: pl.DataFrame, strikes: Floats, market: Market) -> Dated:
    expiry = days(options["maturity"])[:, None]
    return timeline(asset, options, expiry, np.ones(len(options), int), strikes, market).dated


def rate_to_expiry(asset: Asset, options: pl.DataFrame, market: Market) -> Quote:
    return by_position(asset(options, market).rate, len(options))


def european_terms(asset: Asset, options: pl.DataFrame, market: Market) -> list[Term]:
    strikes = column(options, "strike")
    dated = to_expiry(asset, options, strikes, market)
    return [*dated, rate_to_expiry(asset, options, market), strikes, signs(options)]


def price_europeans(levels: Floats, *terms: Any) -> None:
    baskets.europeans(levels, Dated(*terms[:DATED]), *terms[DATED:])


@cache
def european(asset: Asset) -> Pricer:
    return Pricer(partial(european_terms, asset), price_europeans, is_vanilla=True)


def _digital_terms(asset: Asset, options: pl.DataFrame, market: Market) -> list[Term]:
    strikes = column(options, "strike")
    dated = to_expiry(asset, options, strikes, market)
    at_expiry = market.value_today(dated.deviation)[np.arange(len(options)), dated.dates - 1]
    width = np.clip(at_expiry, LEAST_DEVIATION, 1.0) * strikes
    higher, lower = (
        to_expiry(asset, options, strikes + side * SLOPE * width, market).deviation
        for side in (1, -1)
    )
    tilt = higher.plus(lower.times(-1.0)).times(SPREAD / (2 * SLOPE))
    if market.pricing.smile == "one_volatility":
        tilt = tilt.times(0.0)
    either = (dated.deviation.plus(tilt.times(side)) for side in (-1.0, 1.0))
    rate = rate_to_expiry(asset, options, market)
    return [*dated, *either, rate, strikes, SPREAD * width, signs(options)]


def _price_digitals(levels: Floats, *terms: Any) -> None:
    dated, (lower, higher, rate, strikes, gaps, sides, out) = Dated(*terms[:DATED]), terms[DATED:]
    above = np.empty(out.shape)
    baskets.europeans(levels, dated._replace(deviation=lower), rate, strikes - gaps, sides, out)
    baskets.europeans(levels, dated._replace(deviation=higher), rate, strikes + gaps, sides, above)
    # A smile that is too steep has an arbitrage.
    np.clip((out - above) * (sides / (2 * gaps))[:, None], 0, np.exp(-rate.at(levels)[:, 0]), out)


@cache
def digital(asset: Asset) -> Pricer:
    return Pricer(lambda options, market: _digital_terms(asset, options, market), _price_digitals)


def padded(owner: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Values that are in order of their owner, as (owner, place) with each one's last repeated;
    and how many each has."""
    counts = np.bincount(owner, minlength=count)
    places = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    return values[(np.cumsum(counts) - counts)[:, None] + places], counts


def price_asians(levels: Floats, *terms: Any) -> None:
    baskets.asians(levels, Dated(*terms[:DATED]), *terms[DATED:])
