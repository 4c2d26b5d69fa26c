"""Amounts that are still to be paid beside a contract's own: a premium, an upfront or a fee."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts.steps import step_faults, steps
from riskgrid.book.products.product import ENDS, BuiltIn, Fault, Read, curve_name
from riskgrid.columns import Rare, is_given
from riskgrid.dates.civil import Days
from riskgrid.market.market import Market, days

FEES = "fee_schedule"
CURVE = Read(
    "fee_discount", pl.when(pl.col(FEES).is_not_null()).then(curve_name("IR", "currency")), FEES
)


def with_fees(product: BuiltIn) -> BuiltIn:
    """The same, with the column FEES."""

    def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
        yield from product.positions(trades, market)
        if is_given(trades, FEES):
            pricer, fees = payments(_due(trades, market), "value", "date")
            yield Positions(pricer, fees.with_columns(pl.col("pay").to_physical().alias(ENDS)))

    def ends(trades: pl.DataFrame, market: Market) -> Days:
        """Return the contract's own end. One that has ended before a fee stays, to be refused."""
        contract = days(product.ends(trades, market))
        if not is_given(trades, FEES):
            return contract
        return np.where(contract > market.today, contract, np.maximum(contract, _last_fee(trades)))

    def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
        if is_given(trades, FEES):
            yield from step_faults(trades, FEES)
            has_ended = pl.Series(days(product.ends(trades, market)) <= market.today)
            has_ended &= trades[FEES].is_not_null()  # what an exercise delivers today has none
            yield Fault(
                FEES, has_ended, "the contract has ended before this fee; book the fee by itself"
            )
        yield from product.faults(trades, market)

    def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
        yield from product.notionals(trades, market)
        if is_given(trades, FEES):
            due = _due(trades, market).with_row_index("key")
            table = legs_table(due, "key", date="date", notional="value")
            yield NotionalLegs(
                "debt",
                table,
                [payments(due.with_columns(trade="key"), "value", "date")],
                is_fee=True,
            )

    return replace(
        product,
        columns=(*product.columns, Rare(FEES)),
        reads=lambda market: [*product.reads(market), CURVE],
        positions=positions,
        faults=faults,
        ends=ends,
        notionals=notionals,
    )


def _due(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    fees = steps(trades[FEES]).filter(pl.col("date") > market.as_of)
    return trades.select("trade", "currency", discount=CURVE.role)[fees["row"]].hstack(
        fees.drop("row")
    )


def _last_fee(trades: pl.DataFrame) -> Days:
    fees, last = steps(trades[FEES]).drop_nulls(), np.zeros(len(trades), np.int32)
    np.maximum.at(last, fees["row"].to_numpy(), days(fees["date"]))
    return last
