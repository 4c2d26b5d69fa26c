"""What the synthetic desks trade. Each strategy gives client trades, and then their hedges."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from riskgrid.demo.dealing import TODAY, Dealer
from riskgrid.demo.market import pair_of
from riskgrid_kernels.jit import Floats

Trades = list[pl.DataFrame]


def _trades(type: str, **columns: object) -> pl.DataFrame:
    arrays = {name: values for name, values in columns.items() if not isinstance(values, str)}
    constants = {name: pl.lit(value) for name, value in columns.items() if name not in arrays}
    return pl.DataFrame(arrays).with_columns(type=pl.lit(type), **constants)


def _swaps(
    deal: Dealer, currency: np.ndarray, quantity: Floats, maturity: np.ndarray
) -> pl.DataFrame:
    rate = deal.level("IR/{}/5Y", currency) + deal.rng.normal(0, 0.004, deal.count)
    return _trades(
        "swap",
        currency=currency,
        quantity=quantity,
        start=deal.earlier(5),
        maturity=maturity,
        rate=rate.round(5),
        frequency=deal.pick(["6M", "3M", "1Y"]),
        day_count=deal.pick(["ACT/360", "30/360", "ACT/365F"]),
        fixing=deal.level("IR/{}/3M", currency).round(5),
    )


def _bonds(
    deal: Dealer, currency: np.ndarray, size: float, years: int, spread: Floats | float
) -> pl.DataFrame:
    coupon = deal.level("IR/{}/5Y", currency) + spread + deal.rng.normal(0, 0.006, deal.count)
    return _trades(
        "bond",
        currency=currency,
        quantity=deal.size(size, currency, long=0.6),
        start=deal.earlier(8),
        maturity=deal.later(years),
        rate=(np.maximum(coupon, 0) * 800).round() / 800,
        frequency=deal.pick(["6M", "1Y"]),
        day_count=deal.pick(["30/360", "ACT/365F"]),
    )


def _swapped(deal: Dealer, trades: pl.DataFrame) -> Trades:
    """The trades, and swaps that take out most of their rate risk."""
    currency, quantity, maturity = (
        trades[name].to_numpy() for name in ("currency", "quantity", "maturity")
    )
    return [trades, _swaps(deal, currency.astype(str), deal.hedge(quantity), deal.around(maturity))]


def _funded(deal: Dealer, bonds: pl.DataFrame) -> Trades:
    """Swapped bonds, and borrowing in each currency that takes out most of their FX risk."""
    held = bonds.group_by("currency", maintain_order=True).agg(pl.col("quantity").sum())
    borrowed = (-0.95 * held["quantity"]).round()
    return [_trades("cash", currency=held["currency"], quantity=borrowed), *_swapped(deal, bonds)]


def swaps(deal: Dealer, currencies: Sequence[str]) -> Trades:
    currency = deal.pick(currencies)
    return _swapped(deal, _swaps(deal, currency, deal.size(25e6, currency), deal.later(30)))


def government_bonds(deal: Dealer, currencies: Sequence[str]) -> Trades:
    return _funded(deal, _bonds(deal, deal.pick(currencies), 15e6, 30, 0.0))


def credit_bonds(deal: Dealer, buckets: Sequence[int]) -> Trades:
    issuers = deal.names("CS/", pl.col("bucket").is_in(buckets))
    spread = deal.level("CS/{}/5Y", issuers["name"])
    bonds = _bonds(deal, issuers["currency"].to_numpy().astype(str), 2e6, 12, spread)
    return _funded(deal, bonds.with_columns(underlying=issuers["name"]))


def _pairs(deal: Dealer, currencies: Sequence[str]) -> tuple[np.ndarray, list[str], list[str]]:
    pair = deal.pick([pair_of(currency) for currency in currencies])
    return pair, [name[:3] for name in pair], [name[3:] for name in pair]


def fx_forwards(deal: Dealer, currencies: Sequence[str]) -> Trades:
    pair, base, quote = _pairs(deal, currencies)
    spot, bought, maturity = deal.level("FX/{}", pair), deal.size(8e6, base), deal.later(3)
    return [
        _trades(
            "fx_forward",
            underlying=pair,
            currency=quote,
            quantity=quantity,
            maturity=date,
            strike=deal.near(spot, 0.02).round(4),
        )
        for quantity, date in ((bought, maturity), (deal.hedge(bought), deal.around(maturity)))
    ]


def cash(deal: Dealer, currencies: Sequence[str]) -> Trades:
    currency = deal.pick(currencies)
    lent = deal.size(5e6, currency)
    return [_trades("cash", currency=currency, quantity=side) for side in (lent, deal.hedge(lent))]


def shares(deal: Dealer, currencies: Sequence[str]) -> Trades:
    """Single names against their index."""
    names = deal.names("EQ/SHARE", pl.col("currency").is_in(currencies))
    currency = names["currency"]
    value, index = deal.size(6e5, currency, long=0.65), "INDEX_" + currency
    return [
        _holding(deal, "equity", "EQ/{}", underlying, currency, amount)
        for underlying, amount in ((names["name"], value), (index, deal.hedge(value)))
    ]


def commodities(deal: Dealer, buckets: Sequence[int]) -> Trades:
    names = deal.names("CM/", pl.col("bucket").is_in(buckets))
    value = deal.size(2e6, names["currency"])
    return [
        _holding(deal, "commodity", "CM/{}/0D", names["name"], names["currency"], amount)
        for amount in (value, deal.hedge(value))
    ]


def _holding(
    deal: Dealer, type: str, pattern: str, names: pl.Series, currency: pl.Series, value: Floats
) -> pl.DataFrame:
    quantity = (value / deal.level(pattern, names)).round()
    return _trades(type, underlying=names, currency=currency, quantity=quantity)


def _options(
    deal: Dealer, spot: Floats, volatility: Floats
) -> tuple[dict[str, np.ndarray], Floats]:
    """The terms of options, and roughly their deltas."""
    maturity, is_call = deal.later(3), deal.rng.random(deal.count) < 0.5
    deviation = volatility * np.sqrt((maturity - TODAY).astype(int) / 365)
    moneyness = deal.rng.normal(0, 0.8, deal.count)
    delta = 1 / (1 + np.exp(1.7 * (moneyness - deviation / 2))) - ~is_call
    strike = pl.Series(spot * np.exp(moneyness * deviation)).round_sig_figs(4).to_numpy()
    return {
        "maturity": maturity,
        "strike": strike,
        "call_put": np.where(is_call, "call", "put"),
    }, delta


def equity_options(deal: Dealer, currencies: Sequence[str]) -> Trades:
    has_options = pl.format("EQVOL/{}/1Y", "name").is_in(list(deal.market.series))
    names = deal.names("EQ/", has_options & pl.col("currency").is_in(currencies))
    return _delta_hedged(deal, "equity", "EQ/{}", "EQVOL/{}/1Y", names)


def commodity_options(deal: Dealer, buckets: Sequence[int]) -> Trades:
    names = deal.names("CM/", pl.col("bucket").is_in(buckets))
    return _delta_hedged(deal, "commodity", "CM/{}/0D", "CMVOL/{}/1Y", names)


def _delta_hedged(
    deal: Dealer, asset: str, price: str, volatility: str, names: pl.DataFrame
) -> Trades:
    name, currency = names["name"], names["currency"]
    terms, delta = _options(deal, deal.level(price, name), deal.level(volatility, name))
    value = deal.size(2e6, currency, long=0.45)
    options = _holding(deal, f"{asset}_option", price, name, currency, value).with_columns(**terms)
    return [options, _holding(deal, asset, price, name, currency, deal.hedge(value * delta))]


def fx_options(deal: Dealer, currencies: Sequence[str]) -> Trades:
    pair, base, quote = _pairs(deal, currencies)
    spot, quantity = deal.level("FX/{}", pair), deal.size(10e6, base, long=0.45)
    terms, delta = _options(deal, spot, deal.level("FXVOL/{}/1Y", pair))
    hedge = {
        "quantity": deal.hedge(quantity * delta),
        "maturity": terms["maturity"],
        "strike": spot.round(4),
    }
    return [
        _trades("fx_option", underlying=pair, currency=quote, quantity=quantity, **terms),
        _trades("fx_forward", underlying=pair, currency=quote, **hedge),
    ]
