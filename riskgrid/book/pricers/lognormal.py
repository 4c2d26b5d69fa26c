"""Options on a share, a commodity or an exchange rate.

Each asset gives the same four quotes, so one kernel serves all three. Volatility is read at the
option's strike over today's price, and stays there when the price moves (sticky strike).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import equity_income
from riskgrid.book.pricers.pricer import Pricer, Term, column
from riskgrid.market.market import Market
from riskgrid_kernels.black import european
from riskgrid_kernels.quotes import Quote


class Underlying(NamedTuple):
    spot: Quote
    rate: Quote  # r T
    income: Quote  # q T


Asset = Callable[[pl.DataFrame, Market], Underlying]


def equity(options: pl.DataFrame, market: Market) -> Underlying:
    """Black-Scholes on spot."""
    rate = market.accrued(options["discount"], options["maturity"])
    income = equity_income(options, options["maturity"], market)
    return Underlying(market.quote(options["spot"]), rate, income)


def commodity(options: pl.DataFrame, market: Market) -> Underlying:
    """Black-76: the forward to expiry stands for spot, and so earns no carry."""
    rate = market.accrued(options["discount"], options["maturity"])
    return Underlying(market.quote(options["spot"], options["maturity"]), rate, rate)


def currency_pair(options: pl.DataFrame, market: Market) -> Underlying:
    """Garman-Kohlhagen: the first currency's rate is the income."""

    def accrued(side: str) -> Quote:
        rate = market.accrued(options[f"{side}_discount"], options["maturity"])
        return rate.plus(market.accrued(options[f"{side}_basis"], options["maturity"]))

    spot = market.exchange_rate(options["base"], options["currency"])
    return Underlying(spot, accrued("quote"), accrued("base"))


def signs(options: pl.DataFrame) -> np.ndarray:
    return np.where((options["call_put"] == "call").to_numpy(), 1.0, -1.0)


@cache
def option_pricer(kernel: Callable[..., None], asset: Asset, extras: tuple[str, ...]) -> Pricer:
    """`extras` are columns that the kernel takes after the strikes and signs."""

    def terms(options: pl.DataFrame, market: Market) -> list[Term]:
        underlying = asset(options, market)
        strikes = column(options, "strike")
        expiry = options["maturity"]
        with np.errstate(divide="ignore"):  # a forward of zero is far from every strike
            moneyness = np.nan_to_num(strikes / market.value_today(underlying.spot))
        volatility = market.quote(options["volatility"], expiry, moneyness)
        deviation = volatility.times(np.sqrt(market.years(expiry)))
        return [
            *underlying,
            deviation,
            strikes,
            signs(options),
            *(column(options, x) for x in extras),
        ]

    return Pricer(terms, kernel, is_vanilla=kernel is european)
