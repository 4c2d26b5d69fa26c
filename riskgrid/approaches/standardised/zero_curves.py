"""Positions on the prescribed curves that the history lacks, and that are shifted from zero."""

from collections.abc import Sequence

from riskgrid.engine.netting import Netted, net_positions
from riskgrid.engine.request import Shard
from riskgrid.market.market import Market
from riskgrid.market.prescribed import lacking_curves, with_zero_curves


class ZeroCurves:
    """A market, completed with those curves."""

    def __init__(self, market: Market, basis_over: str | None) -> None:
        self._curves = lacking_curves(market, basis_over)
        self.market = with_zero_curves(market, self._curves)

    def netted(self, shard: Shard) -> Sequence[Netted]:
        """Return the shard's positions. They are made anew only if a product may read such a curve;
        finding out whether a trade does would cost as much."""
        trades, caps = shard.trades, shard.labelling.caps
        products = (shard.products[type] for type in trades["type"].unique())
        reads = (read for product in products for read in product.reads(self.market))
        if not (self._curves and any(read.optional for read in reads)):
            return shard.netted
        return list(net_positions(trades, caps(trades), shard.products, self.market, caps))
