"""A Numba pricer: an equity gap option, which pays against `strike` once past `trigger`."""

import math

import numba
import numpy as np
import polars as pl

from riskgrid.plugin import Column, Market, Pricer, Product, Quote, priced_by, read


def terms(trades: pl.DataFrame, market: Market) -> list:
    expiry, trigger = trades["maturity"], trades["trigger"].to_numpy()
    spot = market.quote(trades["spot"])
    volatility = market.quote(trades["volatility"], expiry, trigger / market.value_today(spot))
    return [
        spot,
        market.accrued(trades["discount"], expiry),
        market.accrued(trades["dividend"], expiry),
        volatility.times(np.sqrt(market.years(expiry))),
        trades["strike"].to_numpy(),
        trigger,
        np.where(trades["call_put"] == "call", 1.0, -1.0),
    ]


def price(
    levels: np.ndarray, spot: Quote, rate: Quote, income: Quote, deviation: Quote, *rest: np.ndarray
) -> None:
    gap(spot.at(levels), rate.at(levels), income.at(levels), deviation.at(levels), *rest)


@numba.njit(nogil=True, error_model="numpy")
def gap(
    spot: np.ndarray,
    rate: np.ndarray,
    income: np.ndarray,
    deviation: np.ndarray,
    strike: np.ndarray,
    trigger: np.ndarray,
    sign: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(out.shape[0]):
        for s in range(out.shape[1]):
            forward, width = spot[i, s] * math.exp(rate[i, s] - income[i, s]), deviation[i, s]
            d1 = math.log(forward / trigger[i]) / width + width / 2
            asset = forward * math.erfc(-sign[i] * d1 / math.sqrt(2)) / 2
            cash = strike[i] * math.erfc(-sign[i] * (d1 - width) / math.sqrt(2)) / 2
            out[i, s] = sign[i] * math.exp(-rate[i, s]) * (asset - cash)


PRODUCT = Product(
    "gap_option",
    columns=[
        Column("underlying"),
        Column("maturity", "date"),
        Column("strike", "number"),
        Column("trigger", "number", positive=True),
        Column("call_put", choices=("call", "put")),
    ],
    reads=lambda market: [
        read("spot", "EQ", "underlying"),
        read("volatility", "EQVOL", "underlying"),
        read("discount", "IR", "currency"),
        read("dividend", "DIV", "underlying", optional=True),
    ],
    positions=priced_by(Pricer(terms, price)),
    cost=10,
    residual_risk="other",
)
