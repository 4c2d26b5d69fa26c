"""Cross-currency swap, with notionals exchanged at both ends.

A positive `quantity` receives the leg in the pair's first currency, and pays the leg on
`quantity` times `strike` of the second, whose columns begin with `quote_`.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs, rare, resetting
from riskgrid.book.products.parts.assets import pair_faults, pair_reads
from riskgrid.book.products.parts.schedule_faults import schedule_faults, second_leg_faults
from riskgrid.book.products.product import (
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
    Fault,
    Read,
    read,
)
from riskgrid.book.products.ticket import EVERY_SIDE, Ticket
from riskgrid.columns import Field
from riskgrid.market.market import Market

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
    *(rare.RATE_STEPS, *rare.FLOATING, *resetting.COLUMNS),
    *rare.prefixed("quote_", (*legs.DATING, rare.RATE_STEPS, *rare.FLOATING, floating.FIXING_DAYS)),
)


def reads(market: Market) -> list[Read]:
    indices = read("projection", "IR", "index"), read("quote_projection", "IR", "quote_index")
    pair = pl.col("underlying")
    surfaces = (
        *floating.volatility_reads("", pair.str.head(3)),
        *floating.volatility_reads("quote_", pair.str.tail(3)),
    )
    return [*pair_reads(pair), *indices, *surfaces]


def both_legs(trades: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    received = legs.leg(
        trades,
        currency="base",
        discount="base_discount",
        spread="base_basis",
        **floating.own_terms(trades)
        | resetting.fields(trades, "base", "quote", 1 / pl.col("strike")),
    )
    own: dict[str, Field] = {
        name: f"quote_{name}" for name in ("discount", "projection", "rate", "fixing", "overnight")
    }
    own |= rare.shared(trades, "quote_", legs.DATING) | rare.own(
        trades, "quote_", [rare.RATE_STEPS]
    )
    paid = legs.leg(
        trades,
        quantity=-pl.col("quantity") * pl.col("strike"),
        currency="quote",
        spread="quote_basis",
        step=legs.step(pl.coalesce("quote_frequency", "frequency")),
        day_count=pl.coalesce("quote_day_count", "day_count"),
        **own
        | floating.own_terms(trades, "quote_")
        | resetting.fields(trades, "quote", "base", pl.col("strike")),
    )
    return received, paid


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    for leg in both_legs(trades):
        constant, resets = resetting.apart(leg)
        yield from floating.fixed_or_floating(constant, market, with_principal=True)
        yield from resetting.positions(resets, market)
        yield payments(legs.not_yet_lent(leg, market), -pl.col("quantity"), "lent_on")


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from pair_faults(trades, market)
    yield from schedule_faults(trades, market)
    pair, both = pl.col("underlying"), both_legs(trades)
    yield from second_leg_faults(trades, both[1], "quote_", market)
    for leg, prefix, currency in zip(
        both, ("", "quote_"), (pair.str.head(3), pair.str.tail(3)), strict=True
    ):
        yield from floating_faults.leg_faults(leg, market, prefix)
        yield from resetting.faults(resetting.apart(leg)[1], market)
        yield floating_faults.index_fault(prefix)
        yield floating_faults.currency_fault(f"{prefix}index", currency)


def _as_ungeared(resets: pl.DataFrame) -> pl.DataFrame:
    """A leg that resets is one position, however it is geared."""
    return resets.rename({"gearing": "coupon_gearing"}, strict=False)


def _resetting_flows(resets: pl.DataFrame, market: Market) -> list[Positions]:
    return resetting.positions(resets.rename({"coupon_gearing": "gearing"}, strict=False), market)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    for leg in both_legs(trades):
        constant, resets = resetting.apart(leg)
        yield from debt.swap_leg(constant, market, drawn=debt.drawings)
        yield from debt.swap_leg(_as_ungeared(resets), market, _resetting_flows, resetting.drawings)
        yield debt.zero_coupon(
            legs.not_yet_lent(leg, market), -pl.col("quantity"), "lent_on", "forward"
        )


PRODUCT = BuiltIn(
    "cross_currency_swap",
    COLUMNS,
    reads,
    positions,
    faults,
    cost=floating.cost_by_period(4 * legs.COST_OF_A_FLOW),
    ends=legs.last_of_both("quote_"),
    notionals=notionals,
    booking=Booking("otc_fx"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(rates="pair", fixed_leg="received", unclear_sides=EVERY_SIDE),
)
