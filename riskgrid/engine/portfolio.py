"""The one revaluation path: some trades, under any scenarios, for any subsets of factors."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.engine.batches import Batch, Revaluer, localise, make_batches
from riskgrid.engine.folding import folded, is_foldable
from riskgrid.engine.netting import Netted, Unpriceable
from riskgrid.engine.subsets import Masks, Subset
from riskgrid.grouping import groups
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.levels import shocked_levels
from riskgrid_kernels.memory import aligned
from riskgrid_kernels.quotes import Quote

SCENARIOS_AT_ONCE = 256
LANES = 32  # blocks are padded to a multiple of this, so that no loop has a scalar remainder


@dataclass(frozen=True)
class Account:
    """Positions that share a conversion into the reporting currency and a maturity cap."""

    cap: int
    rows: np.ndarray  # the factors of the conversion
    conversion: Quote
    rate_today: float
    signature: int


class Moved(NamedTuple):
    """Some positions, when some of the factors that they read move."""

    revaluer: Revaluer
    places: np.ndarray  # by factor: its row of the shocks, or -1 if it stays still
    today: Floats
    units: Floats


class Portfolio:
    """Trades resolved into netted positions and valued today.

    Pricers work in a position's own currency, and whole accounts are converted afterwards. A
    foreign bond is therefore not priced again for the patterns in which only FX moves.
    """

    def __init__(
        self, positions: Sequence[Netted], trades: int, labels: Masks, market: Market
    ) -> None:
        """`labels` are the factors' (see `subsets`)."""
        self.pv = np.zeros(trades)  # by trade, in the reporting currency
        self.priced: list[tuple[Batch, Floats]] = []  # with the unit values today
        self._market = market
        self._labels = np.append(labels, np.uint64(0))
        self._revaluers: list[Revaluer] = []
        self._accounts: list[Account] = []
        self._held_in: list[np.ndarray] = []  # for each of `priced`, its positions' accounts
        self._account_of: dict[tuple[str, int], int] = {}
        self._worth: dict[int, float] = defaultdict(float)  # by account, in its own currency
        self._ready: dict[tuple[int, int], Moved] = {}
        for netted in positions:
            self._add(netted)
        rates = np.unique(np.concatenate([*(own.rows for own in self._accounts), [len(labels)]]))
        read = np.unique(np.concatenate([rates, *(own.batch.rows for own in self._revaluers)]))
        self.factor_rows = read[:-1]  # the market's factors that any position reads
        self._rate_rows = rates[:-1]
        self._moving = cache(partial(_moving, self._labels))

    @cached_property
    def _units(self) -> Floats:
        return np.append(self._market.shock_units, 0.0)

    def _add(self, netted: Netted) -> None:
        market, accounts = self._market, self._accounts_of(netted.table)
        today = np.empty(len(accounts))
        for batch in make_batches(netted, market, self._labels):
            values = batch.price(market.levels[batch.rows, None])[:, 0]
            today[batch.members] = values
            self.priced.append((batch, values))
            self._held_in.append(accounts[batch.members])
            self._revaluers.append(Revaluer(batch, values, accounts[batch.members], market.levels))
        worth = np.bincount(accounts, netted.table["quantity"].to_numpy() * today)
        for account, value in enumerate(worth):
            self._worth[account] += value
        rates = np.array([account.rate_today for account in self._accounts])
        self.pv += netted.value_by_trade(today * rates[accounts], len(self.pv))

    def _accounts_of(self, table: pl.DataFrame) -> np.ndarray:
        currencies, caps = self._market.currency_ids(table["currency"]), table["cap"].to_numpy()
        member, which = groups([currencies, caps])
        held = zip(currencies[member].tolist(), caps[member].tolist(), strict=True)
        accounts = [self._account(self._market.currencies[id], cap) for id, cap in held]
        return np.array(accounts)[which]

    def _account(self, currency: str, cap: int) -> int:
        if (currency, cap) not in self._account_of:
            rows, conversion, rate = _conversion(self._market, currency)
            signature = int(np.bitwise_or.reduce(self._labels[rows]))
            self._account_of[currency, cap] = len(self._accounts)
            self._accounts.append(Account(cap, rows, conversion, rate, signature))
        return self._account_of[currency, cap]

    def pnl(self, shocks: Floats | Iterable[Floats], subsets: Sequence[Subset]) -> Floats:
        """P&L (subset, scenario), given the shocks (factor, scenario) of `factor_rows`; whole, or
        in blocks of scenarios."""
        patterns = [self._patterns_of(revaluer, subsets) for revaluer in self._revaluers]
        jobs = [
            self._under(place, pattern) for place, own in enumerate(patterns) for pattern in own
        ]
        found, rates = self._revalue(jobs, shocks)
        # Account -> for each batch in it, the signature and its P&L by pattern.
        changes: dict[int, list[tuple[int, dict[int, Floats]]]] = defaultdict(list)
        for revaluer, own in zip(self._revaluers, patterns, strict=True):
            by_pattern = {pattern: next(found) for pattern in own}
            for slot, account in enumerate(revaluer.accounts):
                of_account = {pattern: pnl[slot] for pattern, pnl in by_pattern.items()}
                changes[account].append((revaluer.batch.signature, of_account))

        total = np.zeros((len(subsets), rates.shape[1]))
        for account in sorted(changes):
            self._convert_and_add(account, changes[account], rates, subsets, total)
        return total

    def pnl_by_group(
        self, shocks: Floats | Iterable[Floats], group_of: np.ndarray
    ) -> dict[int, Floats]:
        """P&L when just one group of factors moves, pricing only the positions that read it.

        `group_of` has one entry for each of the market's factors; -1 for those in none.
        """
        group_of, groups, jobs = np.append(group_of, -1), [], []
        for (batch, today), accounts in zip(self.priced, self._held_in, strict=True):
            for group, which in batch.readers_by_group(group_of):
                revaluer = Revaluer(
                    batch.part(which), today[which], accounts[which], self._market.levels
                )
                groups.append(group)
                jobs.append(self._moved(revaluer, group_of == group))
        found, rates = self._revalue(jobs, shocks)
        changes: dict[int, dict[int, Floats | int]] = defaultdict(lambda: defaultdict(int))
        for group, job, by_account in zip(groups, jobs, found, strict=True):
            for account, change in zip(job.revaluer.accounts, by_account, strict=True):
                changes[group][account] += change
        for index, held in enumerate(self._accounts):
            for group in set(group_of[held.rows].tolist()) - {-1}:
                changes[group].setdefault(index, 0)
        totals = {group: np.zeros(rates.shape[1]) for group in changes}
        for group, own in changes.items():
            moving = group_of == group
            for index in sorted(own):
                rate = self._rate(self._accounts[index], rates, moving)
                totals[group] += self._converted(index, own[index], rate)
        return totals

    def _patterns_of(self, revaluer: Revaluer, subsets: Sequence[Subset]) -> list[int]:
        cap = max(self._accounts[account].cap for account in revaluer.accounts)
        return sorted(set(_patterns(revaluer.batch.signature, subsets, cap)) - {0})

    def _under(self, place: int, pattern: int) -> Moved:
        """One of the batches. It is made ready once, for every set of scenarios."""
        if (place, pattern) not in self._ready:
            revaluer, moving, levels = (
                self._revaluers[place],
                self._moving(pattern),
                self._market.levels,
            )
            if is_foldable(revaluer.batch, pattern):
                batch, accounts = folded(revaluer.batch, self._held_in[place], moving, levels)
                revaluer = Revaluer(
                    batch, batch.price(levels[batch.rows, None])[:, 0], accounts, levels
                )
            self._ready[place, pattern] = self._moved(revaluer, moving)
        return self._ready[place, pattern]

    def _moved(self, revaluer: Revaluer, moving: np.ndarray) -> Moved:
        rows = revaluer.batch.rows
        places = np.where(moving[rows], np.searchsorted(self.factor_rows, rows), -1)
        return Moved(revaluer, places, self._market.levels[rows], self._units[rows])

    def _revalue(
        self, jobs: Sequence[Moved], shocks: Floats | Iterable[Floats]
    ) -> tuple[Iterator[Floats], Floats]:
        """Each job's P&L by account, and the shocked levels of the exchange rates."""
        found, rates, done = [list[Floats]() for _ in jobs], [], 0
        room = aligned(max((len(job.places) for job in jobs), default=0), SCENARIOS_AT_ONCE).ravel()
        rows = self._rate_rows
        for block in _in_blocks(shocks):
            count = block.shape[1]
            width = -(-count // LANES) * LANES
            for own, (revaluer, places, today, units) in zip(found, jobs, strict=True):
                levels = room[: len(places) * width].reshape(-1, width)
                shocked_levels(block, places, today, units, levels)
                try:
                    own.append(revaluer.pnl(levels)[:, :count])
                except Unpriceable as error:
                    trades, reason, scenario = error.args
                    raise Unpriceable(
                        trades, reason, scenario if scenario is None else done + scenario
                    ) from error
            moves = block[np.searchsorted(self.factor_rows, rows)] * self._units[rows, None]
            rates.append(self._market.levels[rows, None] + moves)
            done += count
        return (np.hstack(own) for own in found), np.hstack(rates)

    def _converted(self, index: int, change: Floats | int, rate: Floats | float) -> Floats | float:
        """An account's P&L in the reporting currency, from that in its own."""
        return change * rate + self._worth[index] * (rate - self._accounts[index].rate_today)

    def _rate(self, account: Account, rates: Floats, moving: np.ndarray) -> Floats | float:
        """Of its conversion, from the shocked levels of the exchange rates."""
        if not (moves := moving[account.rows]).any():
            return account.rate_today
        levels = np.repeat(self._market.levels[account.rows, None], rates.shape[1], axis=1)
        levels[moves] = rates[np.searchsorted(self._rate_rows, account.rows[moves])]
        return account.conversion.at(levels)[0]

    def _convert_and_add(
        self,
        index: int,
        changes: list[tuple[int, dict[int, Floats]]],
        rates: Floats,
        subsets: Sequence[Subset],
        total: Floats,
    ) -> None:
        account = self._accounts[index]
        whole = account.signature
        for signature, _ in changes:
            whole |= signature
        rate = cache(lambda pattern: self._rate(account, rates, self._moving(pattern)))

        @cache
        def converted(pattern: int) -> Floats | float:
            change = sum(pnl[read & pattern] for read, pnl in changes if read & pattern)
            return self._converted(index, change, rate(pattern & account.signature))

        for row, pattern in zip(total, _patterns(whole, subsets, account.cap), strict=True):
            if pattern:
                row += converted(pattern)


def _in_blocks(shocks: Floats | Iterable[Floats]) -> Iterator[Floats]:
    for some in [shocks] if isinstance(shocks, np.ndarray) else shocks:
        for first in range(0, some.shape[1], SCENARIOS_AT_ONCE):
            yield np.ascontiguousarray(some[:, first : first + SCENARIOS_AT_ONCE])


@lru_cache(maxsize=256)
def _conversion(market: Market, currency: str) -> tuple[np.ndarray, Quote, float]:
    """Into the reporting currency: the factors, a quote on just those, and its value today."""
    own = [market.currencies.index(currency)]
    rate = Quote(market.conversions.rows[own], market.conversions.weights[own], is_product=True)
    rows, (conversion,) = localise([rate], len(market.levels))
    assert isinstance(conversion, Quote)
    return rows, conversion, conversion.at(market.levels[rows, None]).item()


def _patterns(signature: int, subsets: Sequence[Subset], cap: int) -> list[int]:
    return [signature & subset.mask if subset.horizon <= cap else 0 for subset in subsets]


def _moving(labels: Masks, pattern: int) -> np.ndarray:
    return labels & np.uint64(pattern) != 0
