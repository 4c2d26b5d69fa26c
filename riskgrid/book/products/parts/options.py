"""What options on shares, commodities and currency pairs have in common."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial

import numpy as np
import polars as pl

from riskgrid.book.pricers import dated, lognormal
from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions, Pricer
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts.assets import carry_reads, pair_faults, pair_reads, wrong_currency
from riskgrid.book.products.product import (
    CALL_PUT,
    CASH_SETTLED,
    MATURITY,
    STRIKE,
    UNDERLYING,
    Fault,
    Read,
    curve_name,
)
from riskgrid.columns import Field
from riskgrid.market.market import Market, days
from riskgrid.market.names import PAIR
from riskgrid_kernels.black import european

TERMS = (UNDERLYING, MATURITY, STRIKE, CALL_PUT)
COLUMNS = (*TERMS, CASH_SETTLED)
PAYOFF = ("strike", "call_put")
PREFIX = r"^(EQ|CM|FX)/"
NAME = pl.col("underlying").str.replace(PREFIX, "")
IS_FX = pl.col("base").is_not_null()
IS_COMMODITY = pl.col("spot").cast(pl.String).str.starts_with("CM/").fill_null(False)
ASSETS = {
    lognormal.equity: (~IS_FX & ~IS_COMMODITY, ("discount", "spot", "dividend", "repo")),
    lognormal.commodity: (IS_COMMODITY, ("discount", "spot")),
    lognormal.currency_pair: (
        IS_FX,
        ("base", "base_discount", "base_basis", "quote_discount", "quote_basis"),
    ),
}


@lru_cache(maxsize=8)
def _exists(kind: str, market: Market) -> pl.Expr:
    return pl.col("underlying").is_in(
        [curve[3:] for curve in market.curves if curve[:3] == f"{kind}/"]
    )


def asset_kind(market: Market) -> pl.Expr:
    """EQ, CM or FX: as `underlying` says, or else by what the history has of that name."""
    found = (
        pl.when(_exists("EQ", market))
        .then(pl.lit("EQ"))
        .when(_exists("CM", market))
        .then(pl.lit("CM"))
    )
    guess = found.when(NAME.str.contains(f"^{PAIR}$")).then(pl.lit("FX")).otherwise(pl.lit("EQ"))
    return pl.col("underlying").str.extract(PREFIX).fill_null(guess)


def reads(kind: pl.Expr) -> list[Read]:
    priced, share = pl.when(kind != "FX"), pl.when(kind == "EQ").then(NAME)
    return [
        Read("discount", priced.then(curve_name("IR", "currency")), "currency"),
        Read("spot", priced.then(kind + "/" + NAME), "underlying"),
        Read("volatility", kind + "VOL/" + NAME, "underlying"),
        *carry_reads(share),
        *pair_reads(pl.when(kind == "FX").then(NAME)),
    ]


def faults(trades: pl.DataFrame, market: Market, kind: pl.Expr) -> Iterator[Fault]:
    yield from wrong_currency(trades, market)
    yield from pair_faults(trades, market, pl.when(kind == "FX").then(NAME))


def any_asset_reads(market: Market) -> list[Read]:
    return reads(asset_kind(market))


def any_asset_faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from faults(trades, market, asset_kind(market))
    message = pl.format("write EQ/{} or CM/{}, since the history has both", NAME, NAME)
    yield Fault("underlying", _exists("EQ", market) & _exists("CM", market), message)


def by_asset(
    trades: pl.DataFrame,
) -> Iterator[tuple[lognormal.Asset, pl.DataFrame, tuple[str, ...]]]:
    """The trades on each kind of asset, in the currency that they pay, and that kind's curves."""
    if trades.is_empty():
        return
    trades = trades.with_columns(currency=pl.coalesce("quote", "currency"))
    for asset, (chosen, curves) in ASSETS.items():
        if len(some := trades.filter(chosen)):
            yield asset, some, curves


def prices_today(trades: pl.DataFrame, market: Market) -> pl.Series:
    """Of each trade's underlying; NaN where the market lacks it."""
    is_known = pl.col("spot").is_not_null() | (IS_FX & pl.col("quote").is_not_null())
    prices = np.full(len(trades), np.nan)
    for asset, some, _ in by_asset(trades.with_row_index("place").filter(is_known)):
        prices[some["place"].to_numpy()] = market.value_today(asset(some, market).spot)
    return pl.Series(prices)


def exercise(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The underlying, bought or sold at the strike: a forward for delivery today."""
    sign = pl.Series(lognormal.signs(trades))
    forward = (
        pl.when(IS_FX)
        .then(pl.lit("fx_forward"))
        .when(IS_COMMODITY)
        .then(pl.lit("commodity_future"))
        .otherwise(pl.lit("equity_future"))
    )
    return trades.with_columns(
        type=forward,
        underlying=NAME,
        quantity=sign * trades["quantity"],
        gain=sign * (prices_today(trades, market) - trades["strike"]),
    )


def priced(
    trades: pl.DataFrame, pricer: Callable[[lognormal.Asset], Pricer], *terms: str
) -> Iterator[Positions]:
    for asset, some, curves in by_asset(trades):
        names = (*curves, "volatility", "maturity", *terms)
        yield Positions(pricer(asset), some.select("trade", "quantity", "currency", *names))


def positions(
    trades: pl.DataFrame, kernel: Callable[..., None], *extras: str
) -> Iterator[Positions]:
    """By a closed form."""
    pricer = partial(lognormal.option_pricer, kernel, extras=extras)
    return priced(trades, pricer, *PAYOFF, *extras)


def europeans(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    plain, paying = apart(trades, pays_dividends(trades, market))
    yield from positions(plain, european)
    yield from priced(paying, dated.european, *PAYOFF)


def paid_at_expiry(trades: pl.DataFrame, amount: Field) -> Positions:
    """A sure amount, in the currency that each option pays."""
    return payments(
        trades,
        amount,
        "maturity",
        currency=pl.coalesce("quote", "currency"),
        discount=pl.coalesce("quote_discount", "discount"),
        spread="quote_basis",
    )


def apart(trades: pl.DataFrame, is_special: np.ndarray) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The others, and those. Most books have none, and are not copied."""
    if not is_special.any():
        return trades, trades.clear()
    return trades.filter(~is_special), trades.filter(is_special)


def pays_dividends(trades: pl.DataFrame, market: Market) -> np.ndarray:
    return market.dividends.counts(trades["spot"], market.today, days(trades["maturity"])) > 0


def on_a_smile(trades: pl.DataFrame, market: Market) -> np.ndarray:
    return market.has_smile(trades["volatility"]) & (market.pricing.smile == "local_volatility")


def cost_on_grid(closed_form: float, numerical: float) -> Callable[[Market], pl.Expr]:
    """`Product.cost`, for a product that leaves its closed form under a smile or dividends."""

    def cost(market: Market) -> pl.Expr:
        curves = pl.Series(market.curves, dtype=pl.String)
        smiles = curves.filter(
            market.has_smile(curves) & (market.pricing.smile == "local_volatility")
        )
        names = pl.concat([smiles, market.dividends.table["index"]]).str.replace("^[A-Z]+/", "")
        return pl.when(NAME.is_in(names.implode())).then(numerical).otherwise(closed_form)

    return cost


def as_notionals(
    valued: Callable[[pl.DataFrame, Market], Iterable[Positions]],
    as_option: Callable[[pl.DataFrame, Market], pl.DataFrame] = lambda trades, market: trades,
) -> Callable[[pl.DataFrame, Market], Iterator[NotionalLegs]]:
    """`Product.notionals`, from an option's `positions`. `as_option` gives trades that lack them a
    `strike`, a `call_put`, and a `quantity` in units of the underlying."""

    def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
        pair = pl.format("FX/{}{}", pl.col("base").cast(pl.String), pl.col("quote").cast(pl.String))
        tables = []
        for asset, some, _ in by_asset(as_option(trades, market)):
            spot, rate, income = map(market.value_today, asset(some, market))
            terms = {"notional": "quantity", "strike": "strike", "date": "maturity"}
            tables.append(
                legs_table(
                    some,
                    name=pl.coalesce(pair, pl.col("spot").cast(pl.String)),
                    sign=pl.lit(pl.Series(lognormal.signs(some))),
                    forward=pl.lit(pl.Series(spot * np.exp(rate - income))),
                    **terms,
                )
            )
        yield NotionalLegs("option", pl.concat(tables), list(valued(trades, market)))

    return notionals
