"""Cash dividends. Their amounts are held in every scenario."""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.dates.civil import Days
from riskgrid.errors import Findings, Problem, did_you_mean, how_to_confirm
from riskgrid.market.fixings import Fixings
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table
from riskgrid.tables.unread_columns import note_currencies
from riskgrid.wording import listed
from riskgrid_kernels.jit import Floats

COLUMNS = (
    Column("underlying"),
    Column("date", "date"),
    Column("amount", "number", between=(0, np.inf)),
)
LARGE = 0.25  # of the price; more is probably in another unit


class Dividends(Fixings):
    """By `index`, such as EQ/ACME, and ex-dividend date."""

    def counts(self, shares: pl.Series, after: int | Days, until: Days) -> np.ndarray:
        if self.table.is_empty():
            return np.zeros(len(shares), int)
        first, stop = self._range(shares, after, until)
        return stop - first

    def between(self, shares: pl.Series, after: int | Days, until: Days) -> tuple[Days, Floats]:
        """Dates and amounts by (share, dividend), padded with nothing paid on `until`."""
        first, stop = self._range(shares, after, until)
        places = first[:, None] + np.arange((stop - first).max(initial=0))
        is_paid = places < stop[:, None]
        dates = self._sorted.take(places, mode="clip") - self._keys(shares, 0 * until)[:, None]
        amounts = self._values.take(places, mode="clip")
        return np.where(is_paid, dates, until[:, None]).astype(np.int32), np.where(
            is_paid, amounts, 0.0
        )

    def _range(
        self, shares: pl.Series, after: int | Days, until: Days
    ) -> tuple[np.ndarray, np.ndarray]:
        first, stop = (
            np.searchsorted(self._sorted, self._keys(shares, day), "right")
            for day in (after + 0 * until, np.maximum(until, after))
        )
        return first, stop


def read_dividends(
    table: Table,
    findings: Findings,
    prices: Mapping[str, float],
    units: Mapping[str, float],
    currency_of: Callable[[str], str | None],
) -> Dividends:
    """`prices` are today's, by factor. `units` divide the amounts of shares that came in pence;
    `currency_of` gives that of a share's history."""
    rows = checked_rows(table, COLUMNS, findings).with_columns(
        index="EQ/" + pl.col("underlying").str.strip_prefix("EQ/")
    )
    findings.errors += duplicates(
        table, rows.select(ROW, date=pl.format("{} on {}", "index", "date")), "date"
    )

    quoted = {name: currency_of(name) for name in rows["index"].unique()}
    every = table.cells[[ROW]].join(rows, on=ROW, how="left", maintain_order="left")["index"]
    taken = every.replace_strict(quoted, default=None, return_dtype=pl.String)
    note_currencies(table, taken, findings)

    def by_share(values: Mapping[str, float], default: float | None) -> pl.Expr:
        return pl.col("index").replace_strict(
            dict(values), default=default, return_dtype=pl.Float64
        )

    shares = {name: price for name, price in prices.items() if name.startswith("EQ/")}
    rows = rows.with_columns(
        value=pl.col("amount") / by_share(units, 1.0), price=by_share(shares, None)
    )
    if len(unknown := rows.filter(pl.col("price").is_null())):
        names = unknown["index"].unique(maintain_order=True)
        message = f"the history has no {listed(names)}, so these dividends are not used"
        hint = did_you_mean(names[0], shares)
        problem = Problem(table.file, message + hint, unknown[ROW][0], "underlying")
        findings.warnings.append(problem)
    is_confirmed = pl.col("underlying").is_in(list(table.confirmed()))
    if len(large := rows.filter(pl.col("value") > LARGE * pl.col("price"), ~is_confirmed)):
        message = (
            f"is over {LARGE:.0%} of the share's price; give it in the unit of the history, or"
            f" {how_to_confirm(*large['underlying'].unique(maintain_order=True).head(20))}"
        )
        findings.unsettled.append(Problem(table.file, message, large[ROW][0], "amount"))
    paid = rows.filter(pl.col("value") > 0).select("index", "date", "value").drop_nulls()
    return Dividends(paid.unique(["index", "date"]).sort("index", "date"))
