"""Each trade's P&L in just the tail scenarios, added up with their weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskgrid.engine.batches import Batch, localise, make_batches
from riskgrid.engine.netting import Netted
from riskgrid.engine.subsets import Masks, Subset
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import Quote

TAIL_LANES = 8  # one vector: a tail has too few scenarios to be padded further


class Tail(NamedTuple):
    subsets: Sequence[Subset]
    moves: Floats  # (factor, scenario): changes of level, ending in the market's row of ones
    weights: Floats  # (subset, scenario)


def weighted_pnl(
    positions: Sequence[Netted], trades: int, labels: Masks, market: Market, tails: Sequence[Tail]
) -> Floats:
    labels, total = np.append(labels, np.uint64(0)), np.zeros(trades)
    codes, conversion = market.currencies, market.conversions
    tails = [tail for tail in tails if tail.weights.size]
    rates = [_rates(conversion, labels, market, tail) for tail in tails]
    rates_today = market.value_today(conversion)
    for netted in positions:
        currency = market.currency_ids(netted.table["currency"])
        account = netted.table["cap"].to_numpy().astype(np.int64) * len(codes) + currency
        units = np.zeros(len(account))
        for batch in make_batches(netted, market, labels):
            accounts, classes = np.unique(account[batch.members], return_inverse=True)
            caps, own = np.divmod(accounts, len(codes))
            today = batch.price(market.levels[batch.rows, None])[:, 0]
            for tail, rate in zip(tails, rates, strict=True):
                moves = np.array([subset.horizon for subset in tail.subsets]) <= caps[:, None]
                weights = tail.weights * moves[:, :, None]  # (account, subset, scenario)
                converted = (weights * (rate[own] - rates_today[own, None, None])).sum(axis=(1, 2))
                changed = _changes(batch, labels, market, tail, weights * rate[own], today, classes)
                units[batch.members] += today * converted[classes] + changed
        total += netted.value_by_trade(units, trades)
    return total


def _rates(conversion: Quote, labels: Masks, market: Market, tail: Tail) -> Floats:
    """(currency, subset, scenario)."""
    rows, (local,) = localise([conversion], len(labels))
    assert isinstance(local, Quote)
    each = [_levels(rows, labels, market, tail.moves, subset.mask) for subset in tail.subsets]
    return local.at(np.hstack(each)).reshape(-1, *tail.weights.shape)


def _levels(rows: np.ndarray, labels: Masks, market: Market, moves: Floats, mask: int) -> Floats:
    return market.levels[rows, None] + moves[rows] * (labels[rows, None] & np.uint64(mask) != 0)


def _changes(
    batch: Batch,
    labels: Masks,
    market: Market,
    tail: Tail,
    weights: Floats,
    today: Floats,
    classes: np.ndarray,
) -> Floats | float:
    """Subsets that move the same factors of the batch share their scenarios."""
    patterns = np.array([batch.signature & subset.mask for subset in tail.subsets], np.uint64)
    levels, summed = [], []
    for pattern in sorted(set(patterns.tolist()) - {0}):
        own = weights[:, patterns == pattern].sum(axis=1)
        if (used := own.any(axis=0)).any():
            levels.append(_levels(batch.rows, labels, market, tail.moves, pattern)[:, used])
            summed.append(own[:, used])
    if not levels:
        return 0.0
    padding = ((0, 0), (0, -sum(own.shape[1] for own in levels) % TAIL_LANES))
    padded = np.pad(np.hstack(levels), padding, "edge"), np.pad(np.hstack(summed), padding)
    return batch.weighted(np.ascontiguousarray(padded[0]), today, padded[1], classes)
