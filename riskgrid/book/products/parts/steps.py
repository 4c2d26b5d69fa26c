"""Terms that change on dates: `2027-06-30=0.8 2028-06-30=0.5`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.products.product import Fault
from riskgrid.columns import is_given
from riskgrid.dates.civil import Days
from riskgrid.market.market import days
from riskgrid_kernels.jit import Floats

STEP = r"\d{4}-\d{2}-\d{2}=-?\d+(?:\.\d+)?"
LARGEST_SHARE = 20  # beyond this, an amount or a percentage has been typed
# By the end of a column's name: the bounds of its values, and what they are.
MEANINGS = {
    "amortisation": (0, LARGEST_SHARE, "shares of quantity: 2027-06-30=0.8 2028-06-30=0.5"),
    "_steps": (-0.5, 0.5, "rates as decimals: 2027-06-30=0.045 2028-06-30=0.05"),
    "call_schedule": (2, 500, "prices per 100: 2027-06-30=102 2028-06-30=101"),
    "fee_schedule": (-np.inf, np.inf, "amounts received: 2027-06-30=-25000 2028-06-30=1000"),
}


def steps(cells: pl.Series) -> pl.DataFrame:
    """A row a step, in order: its cell's `row`, `date` and `value`."""
    step = pl.col("step")
    listed = cells.to_frame("step").with_row_index("row").drop_nulls()
    return (
        listed.with_columns(step.str.extract_all(STEP))
        .filter(step.list.len() > 0)
        .explode("step")
        .select(
            "row",
            date=step.str.head(10).str.to_date("%Y-%m-%d", strict=False),
            value=step.str.slice(11).cast(pl.Float64),
        )
    )


def in_force(cells: pl.Series, rows: Days, middles: Days, before: Floats) -> Floats:
    """The value at each period's middle; `before` is by period, for those before any step.

    A step so takes effect from the nearest period boundary, whether or not its date is rolled.
    """
    table, values = steps(cells).drop_nulls(), before.copy()
    if table.is_empty():
        return values
    owners, has_steps = table["row"].to_numpy(), np.zeros(len(cells), dtype=bool)
    has_steps[owners] = True
    some = np.flatnonzero(has_steps.take(rows))

    def keys(rows: np.ndarray, dates: Days) -> np.ndarray:
        return (rows.astype(np.int64) << 32) + dates

    stepped, wanted = keys(owners, days(table["date"])), keys(rows[some], middles[some])
    latest = np.searchsorted(stepped, wanted, "right") - 1
    has_begun = (latest >= 0) & (owners[latest] == rows[some])
    values[some[has_begun]] = table["value"].to_numpy()[latest[has_begun]]
    return values


def outstanding(amortisation: pl.Series, day: int) -> Floats:
    """The share of each notional."""
    count = len(amortisation)
    return in_force(amortisation, np.arange(count), np.full(count, day), np.ones(count))


def share_outstanding(trades: pl.DataFrame, day: int) -> pl.Expr:
    """Return the share of each trade's `quantity` that any `amortisation` has left on that day."""
    if not is_given(trades, "amortisation"):
        return pl.lit(1.0)
    return pl.lit(pl.Series(outstanding(trades["amortisation"], day)))


def step_faults(trades: pl.DataFrame, *names: str) -> Iterator[Fault]:
    date = pl.col("date")
    unordered = (pl.col("row") == pl.col("row").shift()) & (date <= date.shift())
    for name in (name for name in names if is_given(trades, name)):
        low, high, meaning = next(own for end, own in MEANINGS.items() if name.endswith(end))
        bad = steps(trades[name]).filter(
            date.is_null() | unordered.fill_null(False) | ~pl.col("value").is_between(low, high)
        )
        is_formed = pl.col(name).str.contains(rf"^{STEP}(?:[ ;]+{STEP})*$")
        is_bad = pl.int_range(pl.len(), dtype=pl.UInt32).is_in(bad["row"].implode())
        yield Fault(name, ~is_formed | is_bad, f"write rising dates with {meaning}")
