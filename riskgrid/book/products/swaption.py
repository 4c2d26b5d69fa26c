"""European swaption: a `call` pays `strike`, and a `put` receives it.

It expires on `maturity`, into a swap that runs for `tenor` from `start` (by default, expiry).
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import polars as pl

from riskgrid.book.pricers.lognormal import signs
from riskgrid.book.pricers.normal import normal_volatility, whole_leg
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column
from riskgrid.book.products import swap
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import floating, floating_faults, legs
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import (
    ANY_STRIKE,
    CALL_PUT,
    CASH_SETTLED,
    MATURITY,
    Booking,
    BuiltIn,
    Fault,
    read,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Column, Rare, term
from riskgrid.dates.civil import add_months
from riskgrid.market.market import Market, days
from riskgrid_kernels.bachelier import par_yield_swaptions, swaptions
from riskgrid_kernels.jit import Floats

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


def terms(options: pl.DataFrame, market: Market, is_par_yield: bool) -> list[Term]:
    expiry, months = options["maturity"], column(options, "length")
    end = pl.Series(add_months(days(options["start"]), months)).cast(pl.Date)
    # One unit of the swap that receives floating, and whose fixed leg is the annuity.
    swaps = options.with_row_index("trade").with_columns(maturity=end, quantity=-1.0, rate=-1.0)
    fixed = whole_leg([legs.fixed_leg(legs.leg(swaps), market)], len(swaps), market)
    floats = whole_leg(floating.floating_leg(swap.paid_leg(swaps), market), len(swaps), market)

    def forward() -> Floats:
        annuity, coupons = (
            (amounts * np.exp(market.value_today(flows))).sum(axis=1)
            for flows, amounts in (fixed, floats)
        )
        return coupons / annuity

    volatility = normal_volatility(
        options.with_columns(years=months / 12), "maturity", forward, market
    )
    return [
        *fixed,
        *floats,
        volatility.times(np.sqrt(market.years(expiry))),
        column(options, "strike"),
        signs(options),
        *(_cash_annuity(swaps, fixed[1], market) if is_par_yield else ()),
    ]


def _cash_annuity(swaps: pl.DataFrame, accruals: Floats, market: Market) -> list[Term]:
    settled = market.accrued(swaps["discount"], legs.rolled(swaps, "start", market)).times(-1.0)
    frequencies = swaps.select((12 / legs.months()).clip(1)).to_series().to_numpy()
    return [settled, accruals.cumsum(axis=1), frequencies]


@cache
def pricer(size: int, is_par_yield: bool) -> Pricer:
    """One for each power of four in the number of periods, since legs are padded to the longest."""
    return Pricer(
        partial(terms, is_par_yield=is_par_yield),
        par_yield_swaptions if is_par_yield else swaptions,
    )


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    trades = trades.with_columns(
        start=pl.coalesce("start", "maturity"),
        length=MONTHS,
        size=PERIODS.clip(1).log(4).ceil(),
        is_par_yield=term(trades, "cash_annuity").eq_missing("par_yield"),
    )
    option = ("discount", "projection", "volatility", "maturity", "length", "strike", "call_put")
    for kind, some in trades.group_by("size", "is_par_yield", maintain_order=True):
        table = some.select("trade", "quantity", "currency", *option, *(c.name for c in SWAP))
        yield Positions(pricer(*kind), table)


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
    yield from schedule_faults(trades.drop("start"), market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    yield floating_faults.rate_strike_fault()
    if "cash_annuity" in trades:
        delivers = pl.col("cash_annuity").is_not_null() & pl.col("cash_settled").ne_missing("yes")
        yield Fault("cash_annuity", delivers, "needs cash_settled = yes")


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    begin = pl.coalesce("start", "maturity")
    end = begin.dt.offset_by(pl.format("{}mo", MONTHS))
    table = legs_table(trades, begin=begin, date=end, coupon="strike", notional="quantity")
    yield NotionalLegs("rate_option", table, list(positions(trades, market)))


SWAP_END = pl.coalesce("start", "maturity").dt.offset_by(pl.format("{}mo", MONTHS))
PRODUCT = BuiltIn(
    "swaption",
    columns=(
        MATURITY,
        Column("tenor"),
        ANY_STRIKE,
        CALL_PUT,
        CASH_SETTLED,
        Rare("cash_annuity", choices=("par_yield", "collateralised")),
        *SWAP,
        floating.index_columns()[0],
        floating.DISCOUNT_CURVE,
    ),
    reads=lambda market: [*swap.READS, read("volatility", "IRVOL", "currency")],
    positions=positions,
    faults=faults,
    cost=lambda market: 1 + 0.08 * PERIODS,
    exercise=exercise,
    notionals=notionals,
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(strike="rate", scheduled_until=SWAP_END),
)
