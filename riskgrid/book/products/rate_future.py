"""Future on a term or compounded overnight rate from `start` to `maturity`, priced 100 - rate.

`quantity` is the notional and `strike` the last settlement price.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import MATURITY, STRIKE, Booking, BuiltIn, Fault
from riskgrid.book.products.ticket import Ticket
from riskgrid.dates.civil import Days
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats

LOWEST_PRICE = 2  # below this, a rate or a price per unit has been typed


def reference_period(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, step=legs.ONE_PERIOD, rate=1 - pl.col("strike") / 100)


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    period = floating.fixed_periods(reference_period(trades), market, "overnight")
    today = pl.lit(market.as_of)
    floating_side = -pl.col("quantity") * pl.col("growth") * np.exp(_convexity(period, market))
    return [
        payments(period, pl.col("quantity") + legs.COUPON, today),
        projected(period, floating_side, today, "projection", "projected_from", "end"),
    ]


def _convexity(period: pl.DataFrame, market: Market) -> Floats:
    """The logarithm of a future's growth over the forward's, in the model of Hull and White."""
    volatility, reversion = (
        market.of_curves(period["projection"], name).to_numpy()
        for name in ("futures_volatility", "futures_mean_reversion")
    )

    def decayed(years: Floats) -> Floats:
        return -np.expm1(-reversion * years) / reversion

    reversion = np.where(reversion, reversion, 1e-300)  # which gives the limit
    waits = market.years(period["projected_from"]).clip(0)
    length = market.years(period["end"]).clip(0) - waits
    span = decayed(length)
    before = span * (decayed(waits) ** 2 + span * decayed(2 * waits)) / 2
    # An overnight rate goes on moving through its period.
    places, weights = np.polynomial.legendre.leggauss(5)
    during = length / 2 * (weights @ decayed(np.outer(1 + places, length / 2)) ** 2)
    return volatility**2 * (before + during * period["overnight"].eq_missing("yes").to_numpy())


def ends(trades: pl.DataFrame, market: Market) -> Days:
    """A term future settles when its period starts, and an overnight one when it ends."""
    start, end = (legs.last_payment(trades, market, date) for date in ("start", "maturity"))
    return np.where(trades["overnight"].eq_missing("yes").to_numpy(), end, start)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from floating_faults.leg_faults(reference_period(trades), market)
    yield floating_faults.currency_fault("index")
    yield Fault("strike", pl.col("strike") < LOWEST_PRICE, "give a price, such as 96.25")


INDEX, _, OVERNIGHT = floating.index_columns()


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    lent = reference_period(trades).with_columns(discount="projection")
    return debt.forward_deposit(lent, market, "future")


PRODUCT = BuiltIn(
    "rate_future",
    columns=(legs.START, MATURITY, STRIKE, legs.SIMPLE_DAY_COUNT, *legs.CALENDAR, INDEX, OVERNIGHT),
    reads=lambda market: [floating.curve_read("projection", "index")],
    positions=positions,
    faults=faults,
    cost=0.3,
    ends=ends,
    notionals=notionals,
    booking=Booking("future"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(strike="per_hundred"),
)
