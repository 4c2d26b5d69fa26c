"""Which trades read some curves."""

from collections.abc import Collection

import polars as pl

from riskgrid.book.products.product import Product, all_reads
from riskgrid.grouping import codes, groups
from riskgrid.market.market import Market


def reads_any(
    product: Product, trades: pl.DataFrame, market: Market, curves: Collection[str]
) -> pl.Expr:
    """Select the trades that name any of these curves. All must be of this product."""
    reads = [read for read in all_reads(product, trades, market) if not read.is_currency]
    columns = sorted({"currency"}.union(*(read.curve.meta.root_names() for read in reads)))
    # Many trades name the same curves, and building a name costs more than numbering the trades.
    member, which = groups(codes(trades[column]) for column in columns)
    wanted = pl.Series(list(curves), dtype=pl.String).implode()
    is_named = (read.curve.cast(pl.String).is_in(wanted).fill_null(False) for read in reads)
    distinct = trades[columns][member].with_columns(is_read=pl.any_horizontal(False, *is_named))
    return pl.lit(distinct["is_read"][which])
