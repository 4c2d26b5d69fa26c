"""What positions lose when the obligors behind their shares default, by revaluation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.baskets import Basket, Shares
from riskgrid.approaches.standardised.placements import Priced
from riskgrid.approaches.standardised.slopes import Slopes
from riskgrid.engine.netting import Netted
from riskgrid.grouping import add, groups
from riskgrid.market.market import Market
from riskgrid.rules.vocabulary import UNBOUNDED
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.sums import add_holdings

JOINT = "DRC_JOINT"  # the risk type of a loss at a node of a basket's grid
LEFT_AT_DEFAULT = 1e-14  # of a share's price; a model may have no value at exactly zero
# A jump has no bound if it differs by this share of itself when this much of the price is left.
UNSETTLED, NEARLY_NOTHING = 0.05, 1e-10
ROUNDING = 1e-6  # of a unit's value
VALUES_AT_ONCE = 2**22


class Losses(NamedTuple):
    """What one unit of some positions loses, in the reporting currency."""

    netted: Netted
    positions: np.ndarray  # rows of its table
    amounts: Floats  # (position, scenario)
    keys: np.ndarray  # (position, name): rows of `ShareJumps.keys`
    scenarios: np.ndarray  # by name: that of its default alone
    joint: Basket | None = None  # if their losses do not add up; any further scenarios are its grid


class ShareJumps:
    def __init__(self, market: Market, issuers: pl.DataFrame) -> None:
        self.shares, self._market = Shares(issuers), market
        labels = pl.DataFrame({"label1": ["", UNBOUNDED]})
        # Each name has two rows: the second is for a jump without bound.
        self.keys = self.shares.names.join(
            labels, how="cross", maintain_order="left_right"
        ).with_columns(risk_type=pl.lit("DRC_NS"), label2=pl.lit("EQUITY"), is_option=False)
        curves = market.factors["curve"]
        self._is_price = np.append(curves.str.starts_with("EQ/").to_numpy(), False)
        self._row_of = {curves[row]: row for row in np.flatnonzero(self._is_price).tolist()}

    def rows(
        self, priced: Sequence[Priced], ends: np.ndarray, *, with_grids: bool
    ) -> Iterator[pl.DataFrame]:
        """Net losses by name and by the trades' `ends`; and if asked, by node of each grid."""
        singles, joint = list[Mapping[str, np.ndarray]](), list[Mapping[str, np.ndarray]]()
        baskets: list[Basket | None] = []
        for losses in self._losses(priced, with_grids):
            holdings = _holdings(losses.netted, losses.positions)
            end, first_key = ends[holdings.trade], losses.keys[holdings.place, 0]
            member, holder = groups([first_key, end - end.min()])
            totals = holdings.totals(losses.amounts, holder, len(member))
            shared = {"end_date": end[member, None], "basket": np.array(len(baskets))}
            keys = losses.keys[holdings.place[member]]
            singles.append(_cells(totals[:, losses.scenarios], key=keys, **shared))
            if losses.joint and with_grids:
                count = len(losses.joint.grid)
                nodes = np.arange(count, dtype=np.int32)
                joint.append(_cells(totals[:, -count:], key=keys[:, :1], node=nodes, **shared))
            baskets.append(losses.joint)
        names = pl.Series([basket and basket.name for basket in baskets], dtype=pl.String)
        if singles:
            yield self._labelled(singles, names)
        if joint:
            yield self._labelled(joint, names).with_columns(risk_type=pl.lit(JOINT))

    def weighted(self, priced: Sequence[Priced], slopes: Slopes, trades: int) -> Floats:
        """For each trade, the sum of slope times amount over the rows that `rows` would give it."""
        totals = np.zeros(trades)
        for losses in self._losses(priced, with_grids=False):
            keys, places = np.unique(losses.keys, return_inverse=True)
            weights = slopes.of(self.keys[keys])[places].reshape(losses.keys.shape)
            units = (losses.amounts[:, losses.scenarios] * weights).sum(axis=1)
            holdings = _holdings(losses.netted, losses.positions)
            totals += add(holdings.trade, holdings.quantity * units[holdings.place], trades)
        return totals

    def baskets_of(self, priced: Sequence[Priced], trades: np.ndarray) -> dict[Basket, np.ndarray]:
        """Return those of these trades that read shares, by the basket of all that each reads."""
        pairs = []
        for batch in filter(self._reads_shares, priced):
            holdings = _holdings(batch.netted, batch.members)
            is_chosen = np.isin(holdings.trade, trades)
            readers = batch.readers.of_position[holdings.place[is_chosen]]
            curves = pl.Series(batch.readers.curves, dtype=pl.List(pl.String))[readers]
            pairs.append(pl.DataFrame({"trade": holdings.trade[is_chosen], "curves": curves}))
        if not pairs:
            return {}
        read = pl.concat(pairs).explode("curves").filter(pl.col("curves").str.starts_with("EQ/"))
        by_trade = (
            read.unique().sort("trade", "curves").group_by("trade", maintain_order=True).all()
        )
        alike = by_trade.group_by("curves", maintain_order=True).all()
        return {
            basket: np.array(holders)
            for curves, holders in alike.rows()
            if (basket := self.shares.basket(curves))
        }

    def of_trades(
        self, priced: Sequence[Priced], trades: np.ndarray, basket: Basket, falls: Floats
    ) -> Floats:
        """Return (trade, scenario): what these trades, which rise, lose under each row of falls."""
        totals = np.zeros((len(trades), len(falls)))
        for batch in filter(self._reads_shares, priced):
            netted = batch.netted
            held = netted.position[np.isin(netted.trade, trades)]
            for places in _in_runs(np.flatnonzero(np.isin(batch.members, held)), len(falls)):
                holdings = _holdings(netted, batch.members[places]).of_trades(trades)
                amounts = self._revalued(batch, places, basket.curves, _left(falls))
                totals += holdings.totals(
                    amounts, np.searchsorted(trades, holdings.trade), len(trades)
                )
        return totals

    def _reads_shares(self, batch: Priced) -> bool:
        return bool(self._is_price[batch.batch.rows].any())

    def _losses(self, priced: Sequence[Priced], with_grids: bool) -> Iterator[Losses]:
        for batch in filter(self._reads_shares, priced):
            readers = batch.readers
            only_name, several = np.full(len(readers.curves), -1), defaultdict(list)
            for reader, basket in enumerate(map(self.shares.basket, readers.curves)):
                if basket and len(basket.obligors) == 1:
                    only_name[reader] = basket.names[0]
                elif basket:
                    several[basket].append(reader)
            if len(places := np.flatnonzero(only_name[readers.of_position] >= 0)):
                yield self._on_one_obligor(batch, places, only_name[readers.of_position[places]])
            for basket, chosen in several.items():
                places = np.flatnonzero(np.isin(readers.of_position, chosen))
                yield from self._on_several(batch, places, basket, with_grids)

    def _on_one_obligor(self, batch: Priced, places: np.ndarray, names: np.ndarray) -> Losses:
        """No position reads another's share, so one scenario takes every share to nothing."""
        amounts = self._revalued(
            batch, places, None, np.array([[LEFT_AT_DEFAULT], [NEARLY_NOTHING]])
        )
        jump, nearly = amounts.T
        noise = ROUNDING * np.maximum(abs(batch.today[places]), 1.0) * batch.rates[places]
        is_unbounded = abs(jump - nearly) > UNSETTLED * abs(jump) + noise
        keys = (2 * names + is_unbounded)[:, None]
        return Losses(batch.netted, batch.members[places], amounts, keys, np.zeros(1, int))

    def _on_several(
        self, batch: Priced, places: np.ndarray, basket: Basket, with_grids: bool
    ) -> Iterator[Losses]:
        falls, scenarios = basket.distinct_falls
        joint = basket if basket.has_grid and not batch.netted.pricer.is_linear else None
        if joint and with_grids:
            falls = np.vstack([falls, basket.grid])
        for run in _in_runs(places, max(len(falls), len(scenarios))):
            amounts = self._revalued(batch, run, basket.curves, _left(falls))
            keys = np.broadcast_to(2 * basket.names, (len(run), len(basket.names)))
            yield Losses(batch.netted, batch.members[run], amounts, keys, scenarios, joint)

    def _revalued(
        self, batch: Priced, places: np.ndarray, curves: Sequence[str] | None, left: Floats
    ) -> Floats:
        """Return (position, scenario): a unit's loss when `left` (scenario, curve) of each price
        remains. Without `curves`, its one column is for every share."""
        part = batch.batch if len(places) == len(batch.members) else batch.batch.part(places)
        levels = np.repeat(self._market.levels[part.rows, None], len(left), axis=1)
        if curves is None:
            levels[self._is_price[part.rows]] *= left[:, 0]
        for axis, curve in enumerate(curves or ()):
            levels[part.rows == self._row_of[curve]] *= left[:, axis]
        return (batch.today[places, None] - part.price(levels)) * batch.rates[places, None]

    def _labelled(
        self, parts: Sequence[Mapping[str, np.ndarray]], baskets: pl.Series
    ) -> pl.DataFrame:
        """Label a shard's cells all at once, since Polars is slow to make many small tables."""
        cells = pl.DataFrame(
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        )
        return (
            cells.hstack(self.keys[cells["key"]])
            .with_columns(pl.col("end_date").cast(pl.Date), basket=baskets[cells["basket"]])
            .drop("key")
        )


class Holdings(NamedTuple):
    """An entry for each trade's share of some positions."""

    trade: np.ndarray
    place: np.ndarray  # among those positions
    quantity: Floats

    def of_trades(self, trades: np.ndarray) -> "Holdings":
        is_chosen = np.isin(self.trade, trades)
        return Holdings(*(column[is_chosen] for column in self))

    def totals(self, units: Floats, holder: np.ndarray, holders: int) -> Floats:
        """Return (holder, scenario), from the amounts of one unit of each position."""
        totals = np.zeros((holders, units.shape[1]))
        add_holdings(units, self.place, self.quantity, holder.astype(np.int32), totals)
        return totals


def _holdings(netted: Netted, positions: np.ndarray) -> Holdings:
    place_of = np.full(len(netted.table), -1, np.int32)
    place_of[positions] = np.arange(len(positions))
    places = place_of[netted.position]
    is_held = places >= 0
    return Holdings(netted.trade[is_held], places[is_held], netted.quantity[is_held])


def _left(falls: Floats) -> Floats:
    return np.maximum(1 - falls, LEFT_AT_DEFAULT)


def _in_runs(places: np.ndarray, scenarios: int) -> Iterator[np.ndarray]:
    step = max(VALUES_AT_ONCE // scenarios, 1)
    return (places[first : first + step] for first in range(0, len(places), step))


def _cells(amounts: Floats, **labels: np.ndarray) -> dict[str, np.ndarray]:
    """Return the amounts that are not zero, each with the labels that broadcast to its place."""
    at = np.nonzero(amounts)
    labelled = {name: np.broadcast_to(label, amounts.shape)[at] for name, label in labels.items()}
    return labelled | {"amount": amounts[at]}
