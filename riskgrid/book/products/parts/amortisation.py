"""Notionals that change: `2027-06-30=0.8 2028-06-30=0.5`, as shares of `quantity`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.products.product import Fault
from riskgrid.dates.civil import Days
from riskgrid.market.market import days
from riskgrid_kernels.jit import Floats

STEP = r"\d{4}-\d{2}-\d{2}=\d+(?:\.\d+)?"
LARGEST_SHARE = 20  # beyond this, an amount or a percentage has been typed


def steps(cells: pl.Series) -> pl.DataFrame:
    """A row a step, in order: its cell's `row`, `date` and `share`."""
    step = pl.col("step")
    listed = cells.to_frame("step").with_row_index("row").drop_nulls()
    return (
        listed.with_columns(step.str.extract_all(STEP))
        .filter(step.list.len() > 0)
        .explode("step")
        .select(
            "row",
            date=step.str.head(10).str.to_date("%Y-%m-%d", strict=False),
            share=step.str.slice(11).cast(pl.Float64),
        )
    )


def outstanding(cells: pl.Series, rows: Days, middles: Days) -> Floats | float:
    """The share in force at each period's middle.

    A step so takes effect from the nearest period boundary, whether or not its date is rolled.
    """
    table = steps(cells).drop_nulls()
    if table.is_empty():
        return 1.0
    owners, has_steps = table["row"].to_numpy(), np.zeros(len(cells), dtype=bool)
    has_steps[owners] = True
    some, shares = np.flatnonzero(has_steps.take(rows)), np.ones(len(rows))

    def keys(rows: np.ndarray, dates: Days) -> np.ndarray:
        return (rows.astype(np.int64) << 32) + dates

    stepped, wanted = keys(owners, days(table["date"])), keys(rows[some], middles[some])
    latest = np.searchsorted(stepped, wanted, "right") - 1
    has_begun = (latest >= 0) & (owners[latest] == rows[some])
    shares[some[has_begun]] = table["share"].to_numpy()[latest[has_begun]]
    return shares


def step_faults(trades: pl.DataFrame) -> Iterator[Fault]:
    cells = trades["amortisation"]
    if not cells.count():
        return
    date = pl.col("date")
    unordered = (pl.col("row") == pl.col("row").shift()) & (date <= date.shift())
    bad = steps(cells).filter(
        date.is_null() | unordered.fill_null(False) | (pl.col("share") > LARGEST_SHARE)
    )
    wrong = ~cells.str.contains(rf"^{STEP}(?:[ ;]+{STEP})*$") | pl.col("trade").is_in(
        bad["row"].implode()
    )
    yield Fault(
        "amortisation",
        wrong,
        "write rising dates with shares of quantity: 2027-06-30=0.8 2028-06-30=0.5",
    )
