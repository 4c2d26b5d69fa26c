"""Bond forward: buy face `quantity` on `maturity`, at the clean price `strike` per 100."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import bond, bond_future
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, legs, prices, rare
from riskgrid.book.products.parts.prices import coupon_date_doubts
from riskgrid.book.products.product import Booking, BuiltIn, Claim, Fault
from riskgrid.book.products.ticket import Ticket
from riskgrid.market.market import Market, days


def _as_future(trades: pl.DataFrame) -> pl.DataFrame:
    return trades.with_columns(conversion_factor=1.0)


def delivered(trades: pl.DataFrame, market: Market) -> Positions:
    """The bond's payments after delivery."""
    leg = bond_future.delivered_leg(_as_future(trades))
    periods = legs.periods(leg.drop("ex_dividend_days", strict=False), market, "delivery")
    if "ex_dividend_days" in leg:
        is_bought = legs.ex_dates(periods, leg, market) > days(periods["delivery"])
        periods = periods.with_columns(accrual=periods["accrual"] * is_bought)
    return payments(
        periods.filter(pl.col("pay") > pl.col("delivery")), legs.COUPON + legs.REPAID, "pay"
    )


def invoice(trades: pl.DataFrame, market: Market) -> pl.Expr:
    leg = bond_future.delivered_leg(_as_future(trades))
    return bond_future.SETTLED + prices.fixed_accrued(leg, "delivery", market)["accrued"]


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [
        delivered(trades, market),
        payments(trades, -invoice(trades, market), "maturity", spread=None),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    return bond_future.faults(_as_future(trades), market)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    table = bond_future.delivered_bonds(_as_future(trades))
    yield NotionalLegs("debt", table, [delivered(trades, market)])
    yield debt.zero_coupon(trades, -invoice(trades, market), "maturity", "forward", spread=None)


PRODUCT = BuiltIn(
    "bond_forward",
    (
        *(own for own in bond_future.COLUMNS if own.name != "conversion_factor"),
        *legs.CALENDAR,
        legs.flag("adjust_accrual"),
        *rare.OF_BONDS,
    ),
    lambda market: bond.READS,
    positions,
    faults,
    cost=2.0,
    notionals=notionals,
    booking=Booking("otc", "credit"),
    doubts=coupon_date_doubts,
    residual_risk="none",
    claim=Claim(),
    ticket=Ticket(strike="per_hundred", scheduled_until=pl.col("bond_maturity")),
)
