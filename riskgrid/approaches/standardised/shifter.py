"""Local shifts: each position is revalued only for the factors that it reads."""

from collections.abc import Iterator, Sequence

import numpy as np

from riskgrid.approaches.standardised.bumps import Family
from riskgrid.approaches.standardised.placements import Placement, Priced, Readers, shifted_levels
from riskgrid.approaches.standardised.shift_keys import ShiftKeys, changes
from riskgrid.approaches.standardised.slopes import Slopes
from riskgrid.engine.batches import Batch, Revaluer
from riskgrid.engine.subsets import Masks
from riskgrid.grouping import groups
from riskgrid.market.market import Market
from riskgrid.market.names import KINDS
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import Quote


class Shifter:
    """Sensitivities and curvature in one market."""

    def __init__(self, market: Market, families: Sequence[Family], indices: Sequence[str]) -> None:
        self.market, self._families = market, families
        self.keys = ShiftKeys(families)
        curves = market.factors["curve"]
        self._curve_of = np.append(market.curve_ids(curves), np.int32(-1))
        names = np.array([*curves, ""])
        self._home = np.char.startswith(names, f"FX/{market.currency}") * 1.0
        self._home -= np.char.startswith(names, "FX/") & np.char.endswith(names, market.currency)
        # Positions are batched by the kinds of curve that they read. An index that is looked
        # through has many shifts, and so a batch of its own.
        bits = {kind: bit for bit, kind in enumerate(KINDS)}
        bits |= {index: len(KINDS) + i % (64 - len(KINDS)) for i, index in enumerate(indices)}
        places = [bits.get(curve, bits[curve.partition("/")[0]]) for curve in curves]
        self.labels: Masks = np.uint64(1) << np.array(places, dtype=np.uint64)

    def priced(self, batch: Batch, today: Floats) -> Priced:
        """Return the batch with what it reads. `today` has its unit values."""
        readers = self._readers(batch)
        rates = np.array([self.market.prices[code] for code in readers.currency])
        return Priced(batch, today, rates[readers.of_position], readers)

    def shift(self, priced: Priced) -> Iterator[np.ndarray]:
        """The changes of value, for `keys.rows`."""
        batch, today, _, readers = priced
        rates = np.array([self.market.prices[code] for code in readers.currency])
        levels, placements = shifted_levels(
            self.market, self._families, batch, readers, _purposes(batch)
        )
        pnl = Revaluer(batch, today, readers.of_position, self.market.levels).pnl(levels)
        pnl = pnl - pnl[:, :1]  # the first scenario is today, so what did not move is exactly zero
        quantity = batch.netted.table["quantity"].to_numpy()[batch.members]
        worth = np.bincount(readers.of_position, quantity * today)

        for placement in placements:
            family, reader, group, columns = placement
            change = pnl[reader[:, None], columns]
            change += _translation(family, readers, reader, group) * (worth[reader, None] + change)
            if family.is_cumulative:
                change = np.diff(change, axis=1, prepend=0.0)
            yield _changes(batch, readers, placement, change * rates[reader, None])

    def weigh(self, priced: Priced, slopes: Slopes) -> Floats:
        """For one unit of each position, the sum of slope times amount over the rows that `shift`
        would give it."""
        batch, today, rates, readers = priced
        levels, placements = shifted_levels(
            self.market, self._families, batch, readers, _purposes(batch)
        )
        weights = np.zeros((len(readers.currency), levels.shape[1]))
        of_value = np.zeros(len(readers.currency))
        for placement in placements:
            family, reader, group, columns = placement
            rows = self.keys.rows([_changes(batch, readers, placement, np.ones(columns.shape))])
            by_shift = (slopes.of(rows) * rows["amount"].to_numpy()).reshape(columns.shape)
            if family.is_cumulative:
                by_shift = -np.diff(by_shift, axis=1, append=0.0)
            moves = _translation(family, readers, reader, group)
            weights[reader[:, None], columns] = by_shift * (1 + moves)
            np.add.at(of_value, reader, (by_shift * moves).sum(axis=1))
        total = today * of_value[readers.of_position]
        if weights.any():
            total += batch.weighted(levels, today, weights, readers.of_position)
        return total * rates

    def _readers(self, batch: Batch) -> Readers:
        size = len(batch.members)
        quotes = [term for term in batch.terms if isinstance(term, Quote)]
        curve_of, home = self._curve_of[batch.rows], self._home[batch.rows]
        read = np.hstack(
            [np.full((size, 1), -1), *(curve_of[q.rows].reshape(size, -1) for q in quotes)]
        )
        read.sort(axis=1)
        read[:, 1:][read[:, 1:] == read[:, :-1]] = -1
        read.sort(axis=1)
        read = read[:, (read >= 0).any(axis=0)]

        reads_fx, reads_home = np.zeros((2, size), dtype=bool)
        for quote in (quote for quote in quotes if quote.is_product):
            reads_fx |= quote.weights.reshape(size, -1).any(axis=1)
            powers = (home[quote.rows] * quote.weights).sum(axis=-1)
            reads_home |= powers.reshape(size, -1).any(axis=1)
        is_cross = reads_fx & ~reads_home
        currency = self.market.currency_ids(batch.netted.table["currency"])[batch.members]
        member, which = groups([currency, is_cross, *(read.T + 1)])
        curves = [
            [self.market.curves[curve] for curve in row if curve >= 0]
            for row in read[member].tolist()
        ]
        codes = [self.market.currencies[id] for id in currency[member]]
        return Readers(which, curves, codes, is_cross[member])


def _purposes(batch: Batch) -> tuple[str, ...]:
    return "sensitivity", "linear" if batch.netted.pricer.is_linear else "option"


def _changes(batch: Batch, readers: Readers, placement: Placement, amounts: Floats) -> np.ndarray:
    (family, reader, group, _), pricer = placement, batch.netted.pricer
    return changes(
        family,
        group,
        amounts,
        is_option=not pricer.is_linear,
        is_cds=pricer.credit_basis == "CDS",
        is_cross=readers.is_cross[reader],
    )


def _translation(
    family: Family, readers: Readers, reader: np.ndarray, group: np.ndarray
) -> Floats | float:
    """(pair, shift): the relative change in the price of the reader's own currency."""
    if not family.translation.size:
        return 0.0
    own = [family.groups_of.get(code, [-1])[0] for code in readers.currency]
    return family.translation[group] * (np.array(own)[reader] == group)[:, None]
