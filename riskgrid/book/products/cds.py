"""Credit default swap on a name or an index: a positive `quantity` buys protection.

The buyer pays the premium accrued up to a default. On a curve of par spreads the model is ISDA's
standard one. On any other, a default is taken to fall in the middle of its period.
"""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import if_surviving
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import debt, isda, legs
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import (
    MATURITY,
    UNDERLYING,
    Booking,
    BuiltIn,
    Claim,
    Fault,
    read,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Column
from riskgrid.grouping import net
from riskgrid.market.market import Market, days
from riskgrid.tables.term_words import LONG, SHORT

COLUMNS = (
    UNDERLYING,
    legs.START,
    MATURITY,
    legs.RATE,
    legs.FREQUENCY,
    legs.SIMPLE_DAY_COUNT,
    *legs.CALENDAR,
    legs.flag("adjust_accrual"),
    Column("recovery", "number", required=False, between=(0, 0.99)),
    Column("index_factor", "number", required=False, between=(0, 1)),
)
PROTECTED = pl.col("quantity") * pl.col("index_factor").fill_null(1.0)


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    recovery = trades["recovery"].fill_null(market.of_curves(trades["credit"], "recovery"))
    leg = legs.leg(trades, quantity=PROTECTED, credit="credit", recovery=pl.lit(recovery))
    is_standard = market.of_curves(trades["credit"], "quote") == "par_spread"
    models = ((isda.positions, is_standard), (_mid_period, ~is_standard))
    return [
        own for model, chosen in models if chosen.any() for own in model(leg.filter(chosen), market)
    ]


def _mid_period(leg: pl.DataFrame, market: Market) -> list[Positions]:
    periods = legs.periods(leg, market, "credit", "recovery", "day_count", "calendar")
    begin = days(periods["begin"])
    at_risk_from, at_risk_to = (
        np.maximum(day, market.today) for day in (begin, days(periods["end"]))
    )
    default = at_risk_from + (at_risk_to - at_risk_from) // 2
    accrued = legs.fractions(periods, begin, default, market)
    dates = legs.date_columns(at_risk_from=at_risk_from, at_risk_to=at_risk_to, default=default)
    periods = periods.with_columns(dates, accrued=accrued)
    on_default = pl.col("quantity") * (1 - pl.col("recovery") - pl.col("rate") * pl.col("accrued"))
    return [
        if_surviving(periods, -legs.COUPON, "pay", "pay"),
        if_surviving(periods, on_default, "default", "at_risk_from"),
        if_surviving(periods, -on_default, "default", "at_risk_to"),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    assumed = market.factors.filter("is_assumed")["curve"].implode()
    message = pl.format("a default swap needs the spreads of {} in the history", "underlying")
    yield Fault("underlying", pl.col("credit").cast(pl.String).is_in(assumed), message)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    # Protection from tomorrow is standard, and differs from no earlier start.
    covered_from = pl.max_horizontal("start", pl.lit(market.as_of + dt.timedelta(1)))
    leg = legs.leg(trades, covered_from=covered_from)
    issue = pl.lit(leg.select("cds " + debt.issue(leg, "covered_from")).to_series())
    premiums = legs.fixed_leg(legs.leg(trades, quantity=-PROTECTED), market)
    due = net(premiums.table, ["trade"], "quantity").select("trade", due="quantity")
    yield NotionalLegs(
        "credit",
        legs_table(
            trades.join(due, on="trade", how="left", maintain_order="left"),
            date="maturity",
            name="credit",
            issue=issue,
            notional=-PROTECTED,
            premiums=pl.when(PROTECTED < 0).then(pl.col("due").clip(0)),
        ),
    )
    yield NotionalLegs(
        "debt", legs_table(trades, date="maturity", coupon="rate", notional=pl.lit(0.0)), [premiums]
    )


PRODUCT = BuiltIn(
    "cds",
    COLUMNS,
    lambda market: [read("discount", "IR", "currency"), read("credit", "CS", "underlying")],
    positions,
    faults,
    cost=legs.cost_by_period(0.15),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("otc", "credit", is_protection=True),
    residual_risk="none",
    claim=Claim(lambda trades, market: -PROTECTED, since="start"),
    ticket=Ticket(fixed_leg="paid", unclear_sides=(LONG, SHORT)),
)
