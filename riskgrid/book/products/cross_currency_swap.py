"""Cross-currency swap with constant notionals, exchanged at both ends.

A positive `quantity` receives the leg in the pair's first currency, and pays the leg on
`quantity` times `strike` of the second, whose columns begin with `quote_`.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs
from riskgrid.book.products.parts.assets import pair_faults, pair_reads
from riskgrid.book.products.product import STRIKE, UNDERLYING, Booking, Fault, Product, Read, read
from riskgrid.dates.calendars import ROLLS
from riskgrid.market.market import Market, days

COLUMNS = (
    UNDERLYING,
    STRIKE,
    *legs.SCHEDULE,
    floating.FIXING_DAYS,
    legs.RATE,
    *floating.index_columns(),
    replace(legs.RATE, name="quote_rate"),
    *floating.index_columns("quote_"),
    replace(legs.FREQUENCY, name="quote_frequency", required=False),
    replace(legs.DAY_COUNT, name="quote_day_count", required=False),
)


def reads(market: Market) -> list[Read]:
    indices = read("projection", "IR", "index"), read("quote_projection", "IR", "quote_index")
    return [*pair_reads(pl.col("underlying")), *indices]


def both_legs(trades: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    received = legs.leg(trades, currency="base", discount="base_discount", spread="base_basis")
    paid = legs.leg(
        trades,
        quantity=-pl.col("quantity") * pl.col("strike"),
        currency="quote",
        spread="quote_basis",
        months=legs.months(pl.coalesce("quote_frequency", "frequency")),
        day_count=pl.coalesce("quote_day_count", "day_count"),
        **{
            name: f"quote_{name}"
            for name in ("discount", "projection", "rate", "fixing", "overnight")
        },
    )
    return received, paid


def not_yet_lent(leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The first period of each leg whose notional is still to be exchanged, on `lent_on`."""
    calendar, roll = market.calendars.ids(leg["calendar"]), legs.codes(leg["roll"], ROLLS)
    lent_on = market.calendars.moved(calendar, days(leg["start"]), roll)
    to_lend = leg.with_columns(lent_on=pl.Series(lent_on).cast(pl.Date)).filter(
        lent_on > market.today
    )
    return legs.periods(to_lend, market, "lent_on").filter(pl.col("row").is_first_distinct())


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    for leg in both_legs(trades):
        yield from floating.fixed_or_floating(leg, market, with_principal=True)
        yield payments(not_yet_lent(leg, market), -pl.col("quantity"), "lent_on")


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from pair_faults(trades, market)
    yield from legs.schedule_faults(trades, market)
    pair = pl.col("underlying")
    for leg, prefix, currency in zip(
        both_legs(trades), ("", "quote_"), (pair.str.head(3), pair.str.tail(3)), strict=True
    ):
        yield from floating_faults.leg_faults(leg, market, prefix)
        yield floating_faults.index_fault(prefix)
        yield floating_faults.currency_fault(f"{prefix}index", currency)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    for leg in both_legs(trades):
        yield from debt.swap_leg(leg, market)
        yield debt.zero_coupon(not_yet_lent(leg, market), -pl.col("quantity"), "lent_on", "forward")


PRODUCT = Product(
    "cross_currency_swap",
    COLUMNS,
    reads,
    positions,
    faults,
    cost=legs.cost_by_period(4 * legs.COST_OF_A_FLOW),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("otc_fx"),
)
