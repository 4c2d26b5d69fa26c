"""Deposit without a maturity: a negative `quantity`, for the bank that holds it.

Its `core_share` runs off evenly, month by month, over `core_years`, and earns `rate` meanwhile.
The rest reprices at once.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import legs
from riskgrid.book.products.product import Booking, BuiltIn, Fault, read
from riskgrid.book.products.ticket import EVERY_SIDE, Ticket
from riskgrid.columns import Column
from riskgrid.market.market import Market

COLUMNS = (
    Column("core_share", "number", required=False, between=(0, 1)),
    Column("core_years", "number", required=False, between=(0, 100)),
    Column("depositor", required=False, choices=("retail_transactional", "retail", "wholesale")),
    legs.RATE.optional(),
)
CORE = pl.col("quantity") * pl.col("core_share").fill_null(0.0)
MONTHS = (pl.col("core_years").fill_null(0.0) * 12).round().clip(1).cast(pl.Int32)


def run_off(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """A row a month from now; month zero has the part that is not core."""
    months = trades.with_columns(month=pl.int_ranges(0, MONTHS + 1)).explode("month")
    month, is_core = pl.col("month"), pl.col("month") > 0
    balance = CORE * (1 - (month - 1) / MONTHS)
    return months.with_columns(
        date=pl.lit(market.as_of).dt.offset_by(pl.format("{}mo", month)),
        notional=pl.when(is_core).then(CORE / MONTHS).otherwise(pl.col("quantity") - CORE),
        interest=pl.when(is_core).then(balance * pl.col("rate") / 12).fill_null(0.0),
    )


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [payments(run_off(trades, market), pl.col("notional") + pl.col("interest"), "date")]


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    months = run_off(trades, market)
    table = legs_table(months.filter(month=MONTHS), date="date", notional="quantity")
    repaid = months["trade", "currency", "date", "notional"]
    yield NotionalLegs("debt", table, positions(trades, market), repaid)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    undated = (pl.col("core_share") > 0) & pl.col("core_years").is_null()
    yield Fault("core_years", undated, "a core share needs the years over which it runs off")


PRODUCT = BuiltIn(
    "deposit",
    COLUMNS,
    lambda market: [read("discount", "IR", "currency")],
    positions,
    faults,
    notionals=notionals,
    booking=Booking("cash", is_banking=True),
    residual_risk="none",
    claim=None,
    ticket=Ticket(unclear_sides=EVERY_SIDE),
)
