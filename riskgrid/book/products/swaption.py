"""European swaption, physically settled: a `call` pays `strike`, and a `put` receives it.

It expires on `maturity`, into a swap that runs for `tenor` from `start` (by default, expiry).
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl

from riskgrid.book.pricers.lognormal import signs
from riskgrid.book.pricers.normal import whole_leg
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column
from riskgrid.book.products import swap
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import floating, floating_faults, legs
from riskgrid.book.products.product import (
    ANY_STRIKE,
    CALL_PUT,
    CASH_SETTLED,
    MATURITY,
    Fault,
    Product,
    read,
)
from riskgrid.columns import Column
from riskgrid.dates.civil import add_months
from riskgrid.market.market import Market, days
from riskgrid_kernels.bachelier import swaptions

SWAP = (
    legs.START.optional(),
    legs.FREQUENCY,
    legs.DAY_COUNT,
    *swap.FLOAT_SCHEDULE,
    *legs.CONVENTIONS,
)
TENOR = pl.col("tenor").str.to_uppercase()
MONTHS = TENOR.str.extract(r"^(\d{1,4})[MY]$").cast(pl.Int32) * pl.when(
    TENOR.str.ends_with("Y")
).then(12).otherwise(1)
PERIODS = MONTHS / legs.months() + MONTHS / legs.months(swap.FLOAT_FREQUENCY)


def terms(options: pl.DataFrame, market: Market) -> list[Term]:
    expiry, months = options["maturity"], column(options, "length")
    end = pl.Series(add_months(days(options["start"]), months)).cast(pl.Date)
    # One unit of the swap that receives floating, and whose fixed leg is the annuity.
    swaps = options.with_row_index("trade").with_columns(maturity=end, quantity=-1.0, rate=-1.0)
    volatility = market.quote(options["volatility"], expiry, months / 12)
    return [
        *whole_leg([legs.fixed_leg(legs.leg(swaps), market)], len(swaps), market),
        *whole_leg(floating.floating_leg(swap.paid_leg(swaps), market), len(swaps), market),
        volatility.times(np.sqrt(market.years(expiry))),
        column(options, "strike"),
        signs(options),
    ]


@cache
def pricer(size: int) -> Pricer:
    """One for each power of four in the number of periods, since legs are padded to the longest."""
    return Pricer(lambda options, market: terms(options, market), swaptions)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    trades = trades.with_columns(
        start=pl.coalesce("start", "maturity"), length=MONTHS, size=PERIODS.log(4).ceil()
    )
    option = ("discount", "projection", "volatility", "maturity", "length", "strike", "call_put")
    for (size,), some in trades.group_by("size", maintain_order=True):
        table = some.select("trade", "quantity", "currency", *option, *(c.name for c in SWAP))
        yield Positions(pricer(size), table)


def exercise(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """A payer becomes a swap that pays the strike."""
    start, sign = pl.coalesce("start", "maturity"), pl.Series(signs(trades))
    swaps = trades.with_columns(
        type=pl.lit("swap"),
        start=start,
        maturity=start.dt.offset_by(pl.format("{}mo", MONTHS)),
        rate="strike",
        quantity=-sign,
    )
    is_known = pl.all_horizontal(pl.col("discount", "projection", "maturity").is_not_null())
    known, gain = swaps.with_row_index("trade").filter(is_known), np.full(len(swaps), np.nan)
    if len(known):
        own = known.drop("trade").with_row_index("trade")
        flows = [
            legs.fixed_leg(legs.leg(own), market),
            *floating.floating_leg(swap.paid_leg(own), market),
        ]
        exponents, amounts = whole_leg(flows, len(own), market)
        gain[column(known, "trade")] = (amounts * np.exp(market.value_today(exponents))).sum(axis=1)
    return swaps.with_columns(quantity=-sign * trades["quantity"], gain=gain)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield Fault(
        "tenor", ~MONTHS.is_between(1, 1200).fill_null(False), "give a tenor such as 18M or 10Y"
    )
    yield Fault("start", pl.col("start") < pl.col("maturity"), "the swap starts before expiry")
    yield from legs.schedule_faults(trades.drop("start"), market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    yield floating_faults.rate_strike_fault()


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    begin = pl.coalesce("start", "maturity")
    end = begin.dt.offset_by(pl.format("{}mo", MONTHS))
    table = legs_table(trades, begin=begin, date=end, coupon="strike", notional="quantity")
    yield NotionalLegs("rate_option", table, list(positions(trades, market)))


PRODUCT = Product(
    "swaption",
    columns=(
        MATURITY,
        Column("tenor"),
        ANY_STRIKE,
        CALL_PUT,
        CASH_SETTLED,
        *SWAP,
        floating.index_columns()[0],
        floating.DISCOUNT_CURVE,
    ),
    reads=lambda market: [*swap.READS, read("volatility", "IRVOL", "currency")],
    positions=positions,
    faults=faults,
    cost=lambda market: 1 + 0.2 * PERIODS,
    exercise=exercise,
    notionals=notionals,
)
