"""Notionals that change: `2027-06-30=0.8 2028-06-30=0.5`, as shares of `quantity`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.dates.civil import Days
from riskgrid.instruments.product import Fault
from riskgrid_kernels.jit import Floats

STEP = r"\d{4}-\d{2}-\d{2}=\d+(?:\.\d+)?"
LARGEST_SHARE = 20  # beyond this, an amount or a percentage has been typed


def steps(cells: pl.Series) -> pl.DataFrame:
    """A row a step, in order: its cell's `row`, `date` and `share`."""
    listed = pl.DataFrame({"step": cells.str.extract_all(STEP)}).with_row_index("row")
    step = pl.col("step")
    return (
        listed.filter(step.list.len() > 0)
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
    owners = table["row"].to_numpy()

    def keys(rows: np.ndarray, days: Days) -> np.ndarray:
        return (rows.astype(np.int64) << 32) + days

    latest = (
        np.searchsorted(
            keys(owners, table["date"].to_physical().to_numpy()), keys(rows, middles), "right"
        )
        - 1
    )
    return np.where(
        (latest >= 0) & (owners[latest] == rows), table["share"].to_numpy()[latest], 1.0
    )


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
