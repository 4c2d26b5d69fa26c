"""A column that gives the units in a contract."""

import polars as pl

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.terms.labels import Export
from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings
from riskgrid.tables.cells import parse_columns
from riskgrid.tables.headers import squashed

CERTAIN_NAMES = ("multiplier", "contractmultiplier", "contractsize")
# Their `quantity` is in units of the underlying. A rate or bond future's is a notional, and its
# multiplier may as well be the value of a point.
IN_UNITS = [
    type
    for type, product in PRODUCTS.items()
    if product.is_on_a_price
    and "strike" in product.column_names
    and "payout" not in product.column_names
]
QUANTITY, TIMES = pl.col("quantity"), pl.col("times")


def multipliers(export: Export, name: str, is_first: bool) -> pl.DataFrame:
    """ROW, and the `times` by which its quantity is to be taken. Only one column is applied."""
    is_mapped = export.is_mapped(name) and name == "multiplier"
    trades = export.trades(name)
    column = Column(name, "number", required=False, positive=True)
    cells = export.table.cells.join(trades, on=ROW, how="semi", maintain_order="left")
    found = export.findings if is_mapped else Findings()
    trades = trades.with_columns(times=parse_columns(export.table, cells, [column], found)[name])
    scaled = trades.filter(pl.col("cell").is_not_null(), TIMES.ne_missing(1.0))
    if squashed(name) == "pricemultiplier":  # a price per 100 of face leaves the face as it is
        scaled = scaled.filter(TIMES.ne_missing(0.01) | pl.col("type").is_in(IN_UNITS))
    lacking = trades.filter(
        pl.col("cell").is_null(), pl.col("type").is_in(scaled["type"].implode())
    )
    remedy = f'if quantity counts contracts, map it with columns = {{ multiplier = "{name}" }}'
    if not (is_mapped or scaled.is_empty() or (is_first and _counts_contracts(name, scaled))):
        export.refuse(name, scaled, "looks like a multiplier, and is not applied", remedy)
        return scaled[ROW, "times"].clear()
    if len(lacking):
        export.refuse(
            name, lacking, "multiplies quantity, but is empty for some trades", "give it as 1"
        )
    elif len(scaled) and not is_mapped:
        export.note(name, scaled, f"multiplies {len(scaled):,} quantities; to confirm, {remedy}")
    return scaled[ROW, "times"].drop_nulls()


def _counts_contracts(name: str, trades: pl.DataFrame) -> bool:
    """Quantities in units would be whole multiples of the contract's size."""
    is_plain = pl.col("type").is_in(IN_UNITS) & (TIMES > 1) & (QUANTITY % 1 == 0)
    is_certain = is_plain.fill_null(False).all() & ((QUANTITY % TIMES != 0).mean() > 0.5)
    return squashed(name) in CERTAIN_NAMES and bool(trades.select(is_certain).item())
