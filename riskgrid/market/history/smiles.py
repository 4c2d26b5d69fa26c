"""The smiles among the factors that a book reads, each with its underlying's history."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.dates.civil import add_tenor
from riskgrid.market.history.cube import LONGEST_GAP
from riskgrid.market.history.history import History
from riskgrid.market.market import Market
from riskgrid.market.names import KINDS, FactorName, parse_factor
from riskgrid.market.scenarios.smile import Smile
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import ONE, Quote


def find_smiles(
    curves: Collection[str],
    history: History,
    market: Market,
    proxies: Mapping[str, str],
    dates: np.ndarray,
) -> Iterator[Smile]:
    """Of these curves, on these dates. `market` says which factors make up each price."""
    expiries: dict[tuple[str, int], list[tuple[float, str]]] = defaultdict(list)
    pillar = cache(partial(add_tenor, market.today))
    for curve in sorted(own for own in curves if KINDS[own.partition("/")[0]].across == "STRIKE"):
        for factor in history.curves.get(curve, ()):
            name = history.names[factor]
            expiries[curve, pillar(name.tenor)].append((name.across, factor))
    smiles = [
        (sorted(points), _price(history.names[points[0][1]], expiry, market))
        for (_, expiry), points in expiries.items()
        if len(points) > 1
    ]
    wanted = {name for points, _ in smiles for _, name in points}
    wanted.update(name for _, price in smiles for name in price.factors)
    read = sorted({*wanted, *filter(None, map(proxies.get, wanted))})
    given, dates = dict(zip(read, history.levels(read), strict=True)), dates.astype("M8[D]")
    columns = np.searchsorted(history.dates, dates)

    @cache
    def levels(factor: str) -> Floats:
        own = _filled(given[factor])
        if proxy := proxies.get(factor):
            first, lent = np.isnan(own).argmin(), _filled(given[proxy])
            with np.errstate(all="ignore"):
                own[:first] = lent[:first] * own[first] / lent[first]
        return own[columns]

    for points, (quote, of_price) in smiles:
        moneyness, factors = [own for own, _ in points], [name for _, name in points]
        with np.errstate(all="ignore"):
            price = (
                quote.at(np.array([*map(levels, of_price)]))
                if quote
                else np.full(len(dates), np.nan)
            )
        yield Smile(factors, np.array(moneyness), dates, np.array([*map(levels, factors)]), price)


class Price(NamedTuple):
    quote: Quote | None  # on just these factors
    factors: list[str]


def _price(volatility: FactorName, expiry: int, market: Market) -> Price:
    if not (quote := _underlying(volatility, expiry, market)):
        return Price(None, [])
    is_read = (quote.rows[0] != ONE) & (quote.weights[0] != 0)
    factors = market.factors["factor"][quote.rows[0, is_read]].to_list()
    rows = np.arange(len(factors), dtype=np.int32)
    return Price(Quote(rows, quote.weights[0, is_read], quote.is_product), factors)


def _underlying(volatility: FactorName, expiry: int, market: Market) -> Quote | None:
    """What a strike is a share of: spot, or a commodity's forward to the expiry."""
    name = volatility.name
    if volatility.kind == "FXVOL":
        is_linked = name[:3] != name[3:] and {name[:3], name[3:]} <= market.routes.keys()
        pair = pl.Series([name[:3]]), pl.Series([name[3:]])
        return market.exchange_rate(*pair) if is_linked else None
    curve = market.known(pl.Series([f"{KINDS[volatility.kind].inherits}/{name}"]))
    return market.quote(curve, [expiry]) if curve.count() else None


def _filled(levels: Floats) -> Floats:
    """Unlike the checked history, this does not depend on which windows a run reads."""
    places = np.arange(len(levels))
    latest = np.maximum.accumulate(np.where(np.isnan(levels), 0, places))
    return np.where(places - latest <= LONGEST_GAP, levels[latest], np.nan)


def without_prices(smiles: Collection[Smile], history: xr.DataArray) -> set[str]:
    """The surfaces that this checked history has on a date without a positive price."""
    names, levels, found = history.get_index("factor"), history.to_numpy(), set()
    dates = history["date"].to_numpy().astype("M8[D]")
    for smile in smiles:
        rows, columns = names.get_indexer(smile.factors), np.searchsorted(smile.dates, dates)
        if not np.isnan(levels[rows[rows >= 0]][:, ~(smile.price[columns] > 0)]).all():
            found.add(parse_factor(smile.factors[0]).curve)
    return found
