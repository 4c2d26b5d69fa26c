"""Options on a share, a commodity or an exchange rate.

Each asset gives the same four quotes, so one kernel serves all three.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.market.market import Market
from riskgrid.pricers.pricer import Pricer, Term, column
from riskgrid_kernels import black
from riskgrid_kernels.quotes import Quote


class OptionMarket(NamedTuple):
    spot: Quote
    rate: Quote  # r T
    income: Quote  # q T
    deviation: Quote  # sigma sqrt(T)


Asset = Callable[[pl.DataFrame, Market], OptionMarket]


def equity(options: pl.DataFrame, market: Market) -> OptionMarket:
    """Black-Scholes on spot."""
    rate = market.accrued(options["discount"], options["maturity"])
    spot = market.quote(options["spot"])
    return OptionMarket(spot, rate, rate.times(0.0), _deviation(options, market))


def commodity(options: pl.DataFrame, market: Market) -> OptionMarket:
    """Black-76: the forward to expiry stands for spot, and so earns no carry."""
    rate = market.accrued(options["discount"], options["maturity"])
    forward = market.quote(options["spot"], options["maturity"])
    return OptionMarket(forward, rate, rate, _deviation(options, market))


def currency_pair(options: pl.DataFrame, market: Market) -> OptionMarket:
    """Garman-Kohlhagen: the first currency's rate is the income."""
    spot = market.exchange_rate(options["base"], options["currency"])
    rate = market.accrued(options["quote_discount"], options["maturity"])
    income = market.accrued(options["base_discount"], options["maturity"])
    return OptionMarket(spot, rate, income, _deviation(options, market))


def _deviation(options: pl.DataFrame, market: Market) -> Quote:
    volatility = market.quote(options["volatility"], options["maturity"])
    return volatility.times(np.sqrt(market.years(options["maturity"])))


def signs(options: pl.DataFrame) -> np.ndarray:
    return np.where((options["call_put"] == "call").to_numpy(), 1.0, -1.0)


@cache
def european(asset: Asset) -> Pricer:
    def terms(options: pl.DataFrame, market: Market) -> list[Term]:
        return [*asset(options, market), column(options, "strike"), signs(options)]

    return Pricer(terms, black.european)
