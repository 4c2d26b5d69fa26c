"""Which factors some trades' positions read, and their derivatives by each, from the pricers."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.engine.batches import Batch, make_batches
from riskgrid.engine.netting import Unpriceable, unnetted
from riskgrid.grouping import net
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import Quote

# A payoff on paths has kinks, which a small step would find by chance. So the step is wide, and
# five points keep the error of a smooth model to its fourth power.
POINTS = np.array([0.0, 1, -1, 2, -2])
SLOPE, CURVATURE = np.array([0.0, 8, -8, -1, 1]) / 12, np.array([-30.0, 16, 16, -1, -1]) / 12
PRICE_STEP, RATE_STEP = 5e-3, 1e-4  # relative, and absolute
RATES = ("IR", "CS")


class FactorDeltas:
    """All amounts are in the reporting currency, at today's exchange rates."""

    def __init__(self, positions: Sequence[Positions], market: Market) -> None:
        self._market = market
        no_labels = np.zeros(len(market.levels), np.uint64)
        self._batches = [
            batch
            for netted in unnetted(positions)
            for batch in make_batches(netted, market, no_labels)
        ]
        factors = market.factors.select(
            "curve", "day", row=pl.int_range(pl.len()), kind=pl.col("curve").str.extract("^([^/]+)")
        )
        reads = pl.concat(self._reads(place) for place in range(len(self._batches)))
        # A row for each factor that a position reads, with its `trade` and `currency`.
        self.reads = reads.join(factors, on="row", maintain_order="left")

    def _reads(self, place: int) -> pl.DataFrame:
        batch = self._batches[place]
        count, width = len(batch.members), len(batch.rows)
        quotes = [term.rows.reshape(count, -1) for term in batch.terms if isinstance(term, Quote)]
        rows = np.hstack([np.full((count, 1), width - 1), *quotes])
        position, row = np.divmod(np.unique(np.arange(count)[:, None] * width + rows), width)
        return pl.DataFrame({"position": position, "row": batch.rows[row]}).with_columns(
            batch=pl.lit(place, pl.UInt32),
            trade=pl.Series(batch.netted.trade[position], dtype=pl.UInt32),
            currency=batch.netted.table["currency"].cast(pl.String)[position],
            is_protection=batch.netted.pricer.credit_basis == "CDS",
        )

    def values(self) -> pl.DataFrame:
        """Return today's `value` of each position, with its `batch`, `position` and `trade`."""
        return pl.concat(
            pl.DataFrame(
                {
                    "position": batch.members.astype(np.int64),
                    "trade": pl.Series(batch.netted.trade, dtype=pl.UInt32),
                    "value": self._priced(batch, self._market.levels[batch.rows, None])[:, 0],
                }
            ).with_columns(batch=pl.lit(place, pl.UInt32))
            for place, batch in enumerate(self._batches)
        )

    def by_factor(self, *kinds: str) -> pl.DataFrame:
        """Return each trade's `delta` to each factor of these kinds, with its `curve` and `day`.

        It is by the level of a rate or spread, and by a relative change in a price.
        """
        reads = self.reads.filter(pl.col("kind").is_in(kinds))
        deltas = np.zeros(len(reads))
        places = reads.with_row_index("place").group_by("batch", "row", "kind").agg("place")
        positions = reads["position"].to_numpy()
        for batch, row, kind, chosen in places.iter_rows():
            part = self._batches[batch].part(positions[chosen])
            levels = np.repeat(self._market.levels[part.rows, None], len(POINTS), axis=1)
            step = RATE_STEP if kind in RATES else PRICE_STEP
            unit = 1.0 if kind in RATES else self._market.levels[row]
            levels[part.rows == row] += unit * step * POINTS
            deltas[chosen] = derivative(self._priced(part, levels), SLOPE) / step
        return net(reads.with_columns(delta=deltas), ["trade", "kind", "curve", "day"], "delta")

    def _priced(self, batch: Batch, levels: Floats) -> Floats:
        try:
            units = batch.price(levels)
        except Unpriceable as error:
            trades, reason, _ = error.args
            message = f"{reason} under a shift of the building blocks"
            raise Unpriceable(trades, message, None) from None
        currencies = self._market.currency_ids(batch.netted.table["currency"][batch.members])
        rates = self._market.value_today(self._market.conversions)[currencies]
        return units * (batch.netted.quantity[batch.members] * rates)[:, None]


def derivative(values: Floats, weights: Floats) -> Floats:
    """Combine values (holder, point) at POINTS. Equal ones give exactly zero."""
    return ((values - values[:, :1]) * weights).sum(axis=1)
