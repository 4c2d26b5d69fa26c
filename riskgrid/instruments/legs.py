"""Coupon legs, shared by the rates products."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.columns import Column
from riskgrid.dates.day_count import DAY_COUNTS, year_fractions
from riskgrid.dates.schedule import FREQUENCIES, live_periods
from riskgrid.instruments.product import MATURITY, Fault
from riskgrid.market.market import Market, days

SCHEDULE_COLUMNS = (
    Column("start", "date"),
    MATURITY,
    Column("frequency", choices=tuple(FREQUENCIES)),
    Column("day_count", choices=tuple(DAY_COUNTS)),
)
RATE = Column("rate", "number")
MONTHS = pl.col("frequency").replace_strict(FREQUENCIES, return_dtype=pl.Int32)
COST_OF_A_FLOW = 0.05


def schedule_arguments(trades: pl.DataFrame, market: Market) -> tuple:
    months = trades.select(MONTHS).to_series().to_numpy()
    return market.today, days(trades["start"]), days(trades["maturity"]), months


def coupon_periods(trades: pl.DataFrame, market: Market, *keep: str) -> pl.DataFrame:
    """A row an unpaid period: `begin`, `end`, `accrual`, and its trade's columns `keep`."""
    periods = live_periods(*schedule_arguments(trades, market))
    conventions = trades["day_count"].cast(pl.Enum(list(DAY_COUNTS))).to_physical().to_numpy()
    accrual = year_fractions(conventions[periods.trade], periods.start, periods.end)
    return trades.select("trade", "quantity", "currency", *keep)[periods.trade].with_columns(
        begin=pl.Series(periods.start).cast(pl.Date),
        end=pl.Series(periods.end).cast(pl.Date),
        accrual=accrual,
        is_first=np.diff(periods.trade, prepend=-1) != 0,
    )


def schedule_faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    message = pl.format("the start, {}, is not before the maturity, {}", "start", "maturity")
    yield Fault("start", pl.col("start") >= pl.col("maturity"), message)


def schedule_cost(market: Market) -> pl.Expr:
    months_left = (pl.col("maturity") - market.as_of).dt.total_days() / 30
    return COST_OF_A_FLOW * (2 + months_left / MONTHS)
