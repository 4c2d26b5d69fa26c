"""Values trade by trade, or leg by leg, in a few scenarios."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from riskgrid.engine.batches import make_batches
from riskgrid.engine.netting import Netted
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.sums import add_holdings

VALUES_AT_ONCE = 2**22


def values_by_holder(
    positions: Iterable[Netted], count: int, market: Market, levels: Floats, rates: Floats
) -> Floats:
    """(holder, scenario) in the reporting currency, where a position's `trade` is its holder.

    `levels` price the positions and `rates` convert them; both are (factor, scenario), with the
    market's last row of ones. So a caller may hold exchange rates still for the conversion alone.
    """
    totals, no_labels = np.zeros((count, levels.shape[1])), np.zeros(len(levels), np.uint64)
    prices, step = market.conversions.at(rates), max(VALUES_AT_ONCE // levels.shape[1], 1)
    for netted in positions:
        (batch,) = make_batches(netted, market, no_labels)
        currency = market.currency_ids(netted.table["currency"])
        own = levels[batch.rows]
        for first in range(0, len(currency), step):
            part = slice(first, first + step)
            values = batch.price(own, part) * prices[currency[part]]
            held = (netted.position >= first) & (netted.position < first + step)
            places, holders = (
                a.astype(np.int32) for a in (netted.position[held] - first, netted.trade[held])
            )
            add_holdings(values, places, netted.quantity[held], holders, totals)
    return totals


def todays(market: Market, scenarios: int) -> Floats:
    return np.repeat(market.levels[:, None], scenarios, axis=1)


def rows_of(market: Market, *prefixes: str) -> np.ndarray:
    """The factors whose names start with any of these."""
    starts = pl.any_horizontal(pl.col("factor").str.starts_with(prefix) for prefix in prefixes)
    return np.flatnonzero(market.factors.select(starts).to_series().to_numpy())
