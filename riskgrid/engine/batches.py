"""Positions that one kernel prices together, cut to fit the processor's cache."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from riskgrid.book.pricers.pricer import Pricer, Term, take
from riskgrid.engine.netting import NO_TRADE, Netted, Unpriceable
from riskgrid.engine.subsets import Masks
from riskgrid.grouping import groups
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.linear import add_flows, flows
from riskgrid_kernels.memory import aligned
from riskgrid_kernels.quotes import ONE, Quote
from riskgrid_kernels.sums import add_pnl

_ONE_AT_A_TIME = threading.RLock()  # for pricers with global state
LARGEST_AMOUNT = 1e100  # more is as good as infinite: the measures would square it
CELLS_AT_ONCE = 2**17
POSITIONS_AT_ONCE = 256  # times a block of scenarios is 500 kB, within a level-2 cache


@dataclass(frozen=True)
class Batch:
    """Positions with one pricer and one signature, and so the same patterns."""

    netted: Netted
    members: np.ndarray  # rows of `netted.table`
    signature: int
    rows: np.ndarray  # the market's factors that they read, ending in ONE
    terms: Sequence[Term]  # its quotes point into `rows`

    def part(self, which: np.ndarray) -> "Batch":
        read, terms = localise([take(term, which) for term in self.terms], len(self.rows))
        return Batch(self.netted, self.members[which], self.signature, self.rows[read], terms)

    def readers_by_group(self, group_of: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each group of the market's factors that is read, and the positions that read it."""
        local, size = group_of[self.rows], len(self.members)
        if local.max() < 0:
            return
        read = np.hstack(
            [local[t.rows].reshape(size, -1) for t in self.terms if isinstance(t, Quote)]
        )
        position, term = np.nonzero(read >= 0)
        group, position = np.divmod(
            np.unique(read[position, term].astype(np.int64) * size + position), size
        )
        names, starts = np.unique(group, return_index=True)
        yield from zip(names.tolist(), np.split(position, starts[1:]), strict=True)

    def price(self, levels: Floats, part: slice = slice(None)) -> Floats:
        """Unit values (position, scenario), or Unpriceable naming the trades without one."""
        members, terms = self.members[part], [take(term, part) for term in self.terms]
        values = np.full((len(members), levels.shape[1]), np.nan)
        try:
            with _guard(self.netted.pricer):
                self.netted.pricer.price(levels, *terms, values)
        except Exception as error:
            if len(members) == 1:
                raise Unpriceable(self.netted.trades_holding(members), repr(error), None) from error
            for one in range(len(self.members))[part]:
                self.price(levels, slice(one, one + 1))
            raise Unpriceable(NO_TRADE, repr(error), None) from error
        sizes = self.netted.table["quantity"].to_numpy()[members, None]
        with np.errstate(all="ignore"):
            failed = ~_is_an_amount(sizes * values)
        if failed.any():
            scenario = int(failed.any(axis=0).argmax())
            trades = self._trades_without_an_amount(members, values[:, scenario])
            raise Unpriceable(trades, self.netted.pricer.failure, scenario)
        return values

    def _trades_without_an_amount(self, members: np.ndarray, unit_values: Floats) -> np.ndarray:
        """Judge each trade by its own quantity: an absurd one may have netted with sound ones."""
        netted, by_position = self.netted, np.zeros(len(self.netted.table))
        by_position[members] = unit_values
        with np.errstate(all="ignore"):
            amounts = netted.quantity * by_position[netted.position]
        return np.unique(netted.trade[~_is_an_amount(amounts)])

    def weighted(
        self, levels: Floats, today: Floats, weights: Floats, classes: np.ndarray
    ) -> Floats:
        """Each position's change in unit value, summed over scenarios by its class's `weights`."""
        sums, step = np.empty(len(today)), max(CELLS_AT_ONCE // levels.shape[1], 1)
        for part in (slice(first, first + step) for first in range(0, len(today), step)):
            change = self.price(levels, part)
            change -= today[part, None]
            sums[part] = np.einsum("ps,ps->p", change, weights[classes[part]])
        return sums


class Revaluer:
    """A batch made ready to be priced over many blocks of scenarios."""

    def __init__(self, batch: Batch, today: Floats, accounts: np.ndarray, levels: Floats) -> None:
        """`today` has its unit values in the market's `levels`."""
        self.batch, self._levels_today = batch, levels[batch.rows, None]
        member, slots = groups([accounts])
        self.accounts = accounts[member]
        quantity = batch.netted.table["quantity"].to_numpy()[batch.members]
        self._sizing = (today, quantity, slots.astype(np.int32))
        starts = range(0, len(today), POSITIONS_AT_ONCE)
        self._parts = [slice(start, start + POSITIONS_AT_ONCE) for start in starts]
        self._values = np.empty((0, 0))

    def pnl(self, levels: Floats) -> Floats:
        """The change in value of each account, as (account, scenario)."""
        pnl, pricer = aligned(len(self.accounts), levels.shape[1]), self.batch.netted.pricer
        pnl.fill(0.0)
        try:
            if pricer.price is flows:
                exponent = cast(Quote, self.batch.terms[0])
                add_flows(levels, self._levels_today, exponent, *self._sizing, pnl)
            else:
                with _guard(pricer):
                    self._add_by_part(levels, pnl)
            if not _is_an_amount(pnl).all():
                raise FloatingPointError("the sum of their P&L is not finite")
        except Exception as error:
            for part in self._parts:  # the slow way, which finds the trade
                self.batch.price(levels, part)
            raise Unpriceable(NO_TRADE, repr(error), None) from error
        return pnl

    def _add_by_part(self, levels: Floats, pnl: Floats) -> None:
        if self._values.shape[1] != levels.shape[1]:
            count = min(POSITIONS_AT_ONCE, len(self.batch.members))
            self._values = aligned(count, levels.shape[1])
            self._values.fill(np.nan)
        for terms, (today, quantity, slots) in self._arguments:
            values = self._values[: len(today)]
            self.batch.netted.pricer.price(levels, *terms, values)
            add_pnl(values, today, quantity, slots, pnl)

    @cached_property
    def _arguments(self) -> list[tuple[list[Term], list[np.ndarray]]]:
        return [
            ([take(term, part) for term in self.batch.terms], [own[part] for own in self._sizing])
            for part in self._parts
        ]


def make_batches(netted: Netted, market: Market, labels: Masks) -> Iterator[Batch]:
    with _guard(netted.pricer):
        terms = netted.pricer.terms(netted.table.drop("quantity", "cap"), market)
    if any(
        len(term.rows if isinstance(term, Quote) else term) != len(netted.table) for term in terms
    ):
        raise ValueError("each term must have one entry a position")
    signatures = np.zeros(len(netted.table), dtype=np.uint64)
    for rows in (term.rows for term in terms if isinstance(term, Quote)):
        read = labels.take(rows.reshape(len(signatures), -1).T)  # NumPy is slow along a short axis
        signatures |= np.bitwise_or.reduce(read, axis=0)
    for signature in np.unique(signatures):
        members = np.flatnonzero(signatures == signature)
        own = [take(term, members) for term in terms]
        yield Batch(netted, members, int(signature), *localise(own, len(labels)))


def localise(terms: Sequence[Term], market_rows: int) -> tuple[np.ndarray, list[Term]]:
    """The factors that the terms read, and the terms pointing into just those."""
    read = np.zeros(market_rows, dtype=bool)
    read[ONE] = True
    for term in terms:
        if isinstance(term, Quote):
            read[term.rows] = True
    place = np.cumsum(read, dtype=np.int32) - 1
    local = [t._replace(rows=place.take(t.rows)) if isinstance(t, Quote) else t for t in terms]
    return np.flatnonzero(read), local


def _is_an_amount(values: Floats) -> np.ndarray:
    return np.abs(values) < LARGEST_AMOUNT


def _guard(pricer: Pricer) -> AbstractContextManager:
    return nullcontext() if pricer.thread_safe else _ONE_AT_A_TIME
