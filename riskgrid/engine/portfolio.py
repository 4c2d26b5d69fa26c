"""The one revaluation path: some trades, under any scenarios, for any subsets of factors."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
import polars as pl

from riskgrid.engine.batches import Batch, Revaluer, localise, make_batches
from riskgrid.engine.netting import Netted, Unpriceable
from riskgrid.engine.subsets import Masks, Subset
from riskgrid.grouping import groups
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats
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
        for netted in positions:
            self._add(netted)
        read = [a.rows for a in self._accounts] + [r.batch.rows for r in self._revaluers]
        rows = np.unique(np.concatenate([*read, [len(labels)]]))
        self.factor_rows = rows[:-1]  # the market's factors that any position reads
        self._rows = rows
        self._moving = cache(partial(_moving, self._labels))

    def _add(self, netted: Netted) -> None:
        market, accounts = self._market, self._accounts_of(netted.table)
        today = np.empty(len(accounts))
        for batch in make_batches(netted, market, self._labels):
            values = batch.price(market.levels[batch.rows, None])[:, 0]
            today[batch.members] = values
            self.priced.append((batch, values))
            self._held_in.append(accounts[batch.members])
            self._revaluers.append(Revaluer(batch, values, accounts[batch.members]))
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

    def pnl(self, shocks: Floats, subsets: Sequence[Subset]) -> Floats:
        """P&L (subset, scenario), given the shocks (factor, scenario) of `factor_rows`."""
        count = shocks.shape[1]
        shocked = self._shocked(shocks)
        # Account -> for each batch in it, the signature and its P&L by pattern.
        changes: dict[int, list[tuple[int, dict[int, Floats]]]] = defaultdict(list)
        for revaluer in self._revaluers:
            signature = revaluer.batch.signature
            cap = max(self._accounts[account].cap for account in revaluer.accounts)
            patterns = set(_patterns(signature, subsets, cap)) - {0}
            by_pattern = {
                p: self._revalue(revaluer, shocked, self._moving(p)) for p in sorted(patterns)
            }
            for slot, account in enumerate(revaluer.accounts):
                changes[account].append((signature, {p: v[slot] for p, v in by_pattern.items()}))

        total = np.zeros((len(subsets), shocked.shape[1]))
        for account in sorted(changes):
            self._convert_and_add(account, changes[account], shocked, subsets, total)
        return total[:, :count]

    def _shocked(self, shocks: Floats) -> Floats:
        today = self._market.levels[self._rows, None]
        shocked = np.repeat(today, -(-shocks.shape[1] // LANES) * LANES, axis=1)
        shocked[:-1, : shocks.shape[1]] += shocks * self._market.shock_units[self.factor_rows, None]
        return shocked

    def _levels(self, rows: np.ndarray, shocked: Floats, moving: np.ndarray) -> Floats:
        """These factors' levels, with only those that are `moving` shocked."""
        levels = shocked[np.searchsorted(self._rows, rows)]
        still = ~moving[rows]
        levels[still] = self._market.levels[rows[still], None]
        return levels

    def _revalue(self, revaluer: Revaluer, shocked: Floats, moving: np.ndarray) -> Floats:
        blocks = []
        for start in range(0, shocked.shape[1], SCENARIOS_AT_ONCE):
            block = shocked[:, start : start + SCENARIOS_AT_ONCE]
            try:
                blocks.append(revaluer.pnl(self._levels(revaluer.batch.rows, block, moving)))
            except Unpriceable as error:
                trades, reason, scenario = error.args
                place = None if scenario is None else start + scenario
                raise Unpriceable(trades, reason, place) from error
        return np.concatenate(blocks, axis=1)

    def _converted(
        self, index: int, change: Floats | int, shocked: Floats, moving: np.ndarray
    ) -> Floats:
        """An account's P&L in the reporting currency, from that in its own."""
        account = self._accounts[index]
        rate = rate_today = np.asarray(account.rate_today)
        if moving[account.rows].any():
            rate = account.conversion.at(self._levels(account.rows, shocked, moving))[0]
        return change * rate + self._worth[index] * (rate - rate_today)

    def pnl_by_group(self, shocks: Floats, group_of: np.ndarray) -> dict[int, Floats]:
        """P&L when just one group of factors moves, pricing only the positions that read it.

        `group_of` has one entry for each of the market's factors; -1 for those in none.
        """
        shocked, group_of = self._shocked(shocks), np.append(group_of, -1)
        changes: dict[int, dict[int, Floats | int]] = defaultdict(lambda: defaultdict(int))
        for (batch, today), accounts in zip(self.priced, self._held_in, strict=True):
            for group, which in batch.readers_by_group(group_of):
                revaluer = Revaluer(batch.part(which), today[which], accounts[which])
                by_account = self._revalue(revaluer, shocked, group_of == group)
                for account, change in zip(revaluer.accounts, by_account, strict=True):
                    changes[group][account] += change
        for index, held in enumerate(self._accounts):
            for group in set(group_of[held.rows].tolist()) - {-1}:
                changes[group].setdefault(index, 0)
        return {
            group: np.sum(
                [self._converted(i, own[i], shocked, group_of == group) for i in sorted(own)],
                axis=0,
            )[: shocks.shape[1]]
            for group, own in changes.items()
        }

    def _convert_and_add(
        self,
        index: int,
        changes: list[tuple[int, dict[int, Floats]]],
        shocked: Floats,
        subsets: Sequence[Subset],
        total: Floats,
    ) -> None:
        account = self._accounts[index]
        whole = account.signature
        for signature, _ in changes:
            whole |= signature
        patterns = np.array(_patterns(whole, subsets, account.cap), dtype=np.uint64)
        for pattern in set(patterns.tolist()) - {0}:
            change = sum(pnl[read & pattern] for read, pnl in changes if read & pattern)
            total[patterns == pattern] += self._converted(
                index, change, shocked, self._moving(pattern)
            )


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
