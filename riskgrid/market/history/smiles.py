"""The smiles among the factors that a book reads, each with its underlying's history."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.market.history.cube import filled
from riskgrid.market.history.history import History
from riskgrid.market.market import Market
from riskgrid.market.names import KINDS, parse_factor
from riskgrid.market.quotes.deltas import Delta
from riskgrid.market.quotes.places import DELTA, carry
from riskgrid.market.scenarios.smile import Smile
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import ONE, Quote


class Points(NamedTuple):
    """Of one smile, by rising strike."""

    factors: list[str]
    quotes: list[Quote]  # of what sets their strikes; none if the market lacks that
    strikes: Callable[..., Floats]  # from their volatilities, and the quotes' values by date


def find_smiles(
    curves: Collection[str],
    history: History,
    market: Market,
    proxies: Mapping[str, str],
    dates: np.ndarray,
) -> Iterator[Smile]:
    """Of these curves, on these dates. `market` says which factors make up each price."""
    surfaces = [own for own in curves if KINDS[own.partition("/")[0]].across]
    if not surfaces:
        return
    tenor = pl.when(pl.col("curve").str.starts_with("IRVOL/")).then("across").alias("tenor")
    points = market.factors.filter(pl.col("curve").is_in(surfaces)).sort(
        "curve", "day", "across", "offset"
    )
    expiries = points.group_by("curve", "day", tenor, maintain_order=True).agg(
        "factor", "across", "offset", *DELTA
    )
    smiles = [
        _points(own, market) for own in expiries.filter(pl.col("factor").list.len() > 1).to_dicts()
    ]
    if not smiles:
        return
    names = market.factors["factor"]

    def read_by(quote: Quote) -> list[str]:
        return names[np.unique(quote.rows[quote.rows != ONE])].to_list()

    wanted = {
        name for own in smiles for some in (own.factors, *map(read_by, own.quotes)) for name in some
    }
    read, dates = sorted({*wanted, *filter(None, map(proxies.get, wanted))}), dates.astype("M8[D]")
    given = dict(zip(read, filled(history.levels(read, with_last_quotes=True)), strict=True))
    columns = np.searchsorted(history.dates, dates)

    @cache
    def levels(factor: str) -> Floats:
        own = given[factor].copy()
        if proxy := proxies.get(factor):
            first, lent = np.isnan(own).argmin(), given[proxy]
            is_relative = KINDS[parse_factor(factor).kind].relative
            own[:first] = (
                lent[:first] * own[first] / lent[first]
                if is_relative
                else lent[:first] + own[first] - lent[first]
            )
        return own[columns]

    def by_date(quote: Quote) -> Floats:
        rows, places = np.unique(quote.rows, return_inverse=True)
        own = np.array(
            [np.ones(len(dates)) if row == ONE else levels(names[row]) for row in rows.tolist()]
        )
        return quote._replace(rows=places.reshape(quote.rows.shape).astype(np.int32)).at(own)

    for factors, quotes, strikes in smiles:
        with np.errstate(all="ignore"):
            volatilities = np.array([*map(levels, factors)])
            found = (
                strikes(volatilities, *map(by_date, quotes)) if quotes else volatilities * np.nan
            )
        yield Smile(factors, dates, volatilities, found)


def _points(expiry: dict, market: Market) -> Points:
    return (_of_a_rate if expiry["curve"].startswith("IRVOL/") else _of_a_price)(expiry, market)


def _of_a_price(expiry: dict, market: Market) -> Points:
    """By moneyness, or by delta."""
    curve, day = expiry["curve"], expiry["day"]
    deltas = [Delta(*own) for own in zip(*(expiry[name] for name in DELTA), strict=True)]
    is_by_delta, years = any(not np.isnan(own.size) for own in deltas), market.years([day])
    price, rates = _underlying(curve, day, market), carry(curve, day, market) if is_by_delta else []

    def strikes(volatilities: Floats, prices: Floats, *carried: Floats) -> Floats:
        shares = [
            np.full(len(level), across)
            if np.isnan(delta.size)
            else delta.moneyness(level * np.sqrt(years), *(own[0] for own in carried))
            for across, delta, level in zip(expiry["across"], deltas, volatilities, strict=True)
        ]
        return np.array(shares) * np.where(prices > 0, prices, np.nan)

    return Points(expiry["factor"], [price, *rates] if price and rates is not None else [], strikes)


def _of_a_rate(expiry: dict, market: Market) -> Points:
    """Only the forward's changes matter, so a yearly swap on the currency's curve stands for it."""
    curve, tenor = (
        market.known(pl.Series(["IR/" + expiry["curve"].partition("/")[2]])),
        expiry["tenor"],
    )
    years = np.append(np.arange(0, tenor), tenor)
    dates = expiry["day"] + (years * DAYS_A_YEAR).round().astype(int)

    def strikes(volatilities: Floats, accrued: Floats) -> Floats:
        discount = np.exp(-accrued[0])
        forward = (discount[0] - discount[-1]) / (np.diff(years)[:, None] * discount[1:]).sum(
            axis=0
        )
        return np.array(expiry["offset"])[:, None] + forward

    return Points(expiry["factor"], [market.accrued(curve, dates[None])] * curve.count(), strikes)


def _underlying(surface: str, expiry: int, market: Market) -> Quote | None:
    """What a strike is a share of: spot, or a commodity's forward to the expiry."""
    kind, _, name = surface.partition("/")
    if kind == "FXVOL":
        is_linked = name[:3] != name[3:] and {name[:3], name[3:]} <= market.routes.keys()
        pair = pl.Series([name[:3]]), pl.Series([name[3:]])
        return market.exchange_rate(*pair) if is_linked else None
    curve = market.known(pl.Series([f"{KINDS[kind].inherits}/{name}"]))
    return market.quote(curve, [expiry]) if curve.count() else None


def without_prices(smiles: Collection[Smile], history: xr.DataArray) -> set[str]:
    """The surfaces that this checked history has on a date without their strikes."""
    names, levels, found = history.get_index("factor"), history.to_numpy(), set()
    dates = history["date"].to_numpy().astype("M8[D]")
    for smile in smiles:
        rows, columns = names.get_indexer(smile.factors), np.searchsorted(smile.dates, dates)
        if (
            np.isnan(smile.strikes[rows >= 0][:, columns]) & ~np.isnan(levels[rows[rows >= 0]])
        ).any():
            found.add(parse_factor(smile.factors[0]).curve)
    return found
