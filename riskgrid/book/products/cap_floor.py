"""Cap (`call`) or floor (`put`): an option on the floating rate of each period."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.normal import CAPLET
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import swap
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import floating, floating_faults, legs
from riskgrid.book.products.product import ANY_STRIKE, CALL_PUT, Fault, Product, read
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.market.market import Market

OPTION = ("volatility", "months", "strike", "call_put")


def variance_years(market: Market) -> pl.Expr:
    """How long the rate's volatility acts.

    A compounded rate is known bit by bit, so its volatility falls to zero through the period
    (Lyashenko and Mercurio, 2019).
    """

    def years(date: str) -> pl.Expr:
        return (pl.col(date) - market.as_of).dt.total_days() / DAYS_A_YEAR

    begin, end = years("begin"), years("end")
    fading = (end.clip(0) - begin.clip(0)) ** 3 / (3 * (end - begin) ** 2)
    return (
        pl.when(pl.col("overnight") == "yes")
        .then(begin.clip(0) + fading)
        .otherwise(years("fixed_on").clip(0))
    )


def caplets(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    leg = legs.leg(trades, volatility="volatility", strike="strike", call_put="call_put")
    return floating.fixed_periods(leg, market, *OPTION, "overnight").with_columns(
        expiry=pl.when(pl.col("overnight") == "yes").then("end").otherwise("fixed_on"),
        variance_years=variance_years(market),
    )


def priced(periods: pl.DataFrame) -> list[Positions]:
    period = ("pay", "projected_from", "end", "expiry", "accrual", "growth", "variance_years")
    table = periods.select(
        "trade", "quantity", "currency", "discount", "projection", *period, *OPTION
    )
    # Neighbours on one period share their forward and discount factor.
    return [Positions(CAPLET, table.sort("currency", "end", "projected_from", maintain_order=True))]


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return priced(caplets(trades, market))


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from legs.schedule_faults(trades, market)
    yield from floating_faults.leg_faults(legs.leg(trades), market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    yield floating_faults.rate_strike_fault()


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """Each caplet is an option of its own (A.5.5)."""
    periods = caplets(trades, market).with_row_index("key")
    table = legs_table(
        periods, "key", begin="begin", date="end", coupon="strike", notional="quantity"
    )
    yield NotionalLegs("rate_option", table, priced(periods.with_columns(trade="key")))


PRODUCT = Product(
    "cap_floor",
    columns=(
        *legs.SCHEDULE,
        ANY_STRIKE,
        CALL_PUT,
        *floating.index_columns(),
        floating.FIXING_DAYS,
        floating.DISCOUNT_CURVE,
    ),
    reads=lambda market: [*swap.READS, read("volatility", "IRVOL", "currency")],
    positions=positions,
    faults=faults,
    cost=legs.cost_by_period(0.7),
    ends=legs.last_payment,
    notionals=notionals,
)
