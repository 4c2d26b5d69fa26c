"""Positions on the prescribed curves that the history lacks, and that are shifted from zero."""

from collections.abc import Sequence

import polars as pl

from riskgrid.book.products.product import Product, all_reads
from riskgrid.engine.netting import Netted, net_positions
from riskgrid.engine.request import Shard
from riskgrid.market.market import Market
from riskgrid.market.prescribed import lacking_curves, with_zero_curves


class ZeroCurves:
    """A market, completed with those curves."""

    def __init__(self, market: Market, basis_over: str | None) -> None:
        curves = lacking_curves(market, basis_over)
        self.market = with_zero_curves(market, curves)
        self._curves = pl.Series(curves, dtype=pl.String)

    def netted(self, shard: Shard) -> Sequence[Netted]:
        """Return the shard's positions. They are made anew only if a trade reads such a curve."""
        trades, caps = shard.trades, shard.labelling.caps
        types = trades["type"].unique() if len(self._curves) else ()
        if not any(self._are_read(trades, shard.products[type]) for type in types):
            return shard.netted
        return list(net_positions(trades, caps(trades), shard.products, self.market, caps))

    def _are_read(self, trades: pl.DataFrame, product: Product) -> bool:
        names = [read.curve for read in all_reads(product, trades, self.market) if read.optional]
        if not names:
            return False
        columns = sorted({"type"}.union(*(name.meta.root_names() for name in names)))
        distinct = trades[columns].unique().filter(type=product.type)
        is_read = (name.cast(pl.String).is_in(self._curves.implode()) for name in names)
        return bool(distinct.select(pl.any_horizontal(is_read).any()).item())
