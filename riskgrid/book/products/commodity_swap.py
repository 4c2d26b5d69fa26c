"""Commodity swap on `quantity` units in each period. A positive `quantity` pays `strike`, and
receives the mean of the prices on the period's business days."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import discounting, payments
from riskgrid.book.pricers.normal import places_within
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import floating_faults, legs
from riskgrid.book.products.parts.assets import wrong_currency
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import (
    ANY_STRIKE,
    MATURITY,
    UNDERLYING,
    Booking,
    BuiltIn,
    Fault,
    read,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Column
from riskgrid.grouping import add
from riskgrid.market.market import Market, days
from riskgrid_kernels.linear import holdings
from riskgrid_kernels.quotes import Quote

COLUMNS = (
    *(UNDERLYING, ANY_STRIKE, legs.START, MATURITY, legs.FREQUENCY),
    *(
        Column("calendar"),
        legs.CALENDAR[1],
        legs.lag("payment_days"),
        Column("amortisation", required=False),
    ),
)


def periods(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Its `count` pricing days are those after `begin` and up to `end`; the first period has its
    start too. They are from `first` to before `stop` among the calendars' business days, and from
    `coming` on they are not yet past."""
    month_ends = pl.when(pl.col("maturity") == pl.col("maturity").dt.month_end()).then(
        pl.lit("yes")
    )
    leg = legs.leg(
        trades,
        day_count=pl.lit("ACT/365F"),
        adjust_accrual=pl.lit("no"),
        end_of_month=month_ends,
        rate="strike",
        spot="spot",
    )
    found, calendars = legs.periods(leg, market, "spot", "calendar", "start"), market.calendars
    ids, is_later = calendars.ids(found["calendar"]), (found["begin"] > found["start"]).to_numpy()
    first, stop = (
        calendars.count_before(ids, day)
        for day in (days(found["begin"]) + is_later, days(found["end"]) + 1)
    )
    coming = calendars.count_before(ids, market.today).clip(first, stop)
    return found.with_columns(first=first, coming=coming, stop=stop, count=stop - first)


def past_prices(periods: pl.DataFrame, market: Market) -> pl.DataFrame:
    """A row a pricing day before today, with its `period`, `day` and `price`."""
    first = column(periods, "first")
    row = np.repeat(np.arange(len(periods)), column(periods, "coming") - first)
    day = market.calendars.business_days.days[first[row] + places_within(row)]
    own = periods["trade", "spot"][row]
    return own.with_columns(
        legs.date_columns(day=day), period=row, price=market.fixing(own["spot"], day)
    )


def _terms(sums: pl.DataFrame, market: Market) -> list[Term]:
    """The curve is linear between knots, so its sum over many days is a weighted sum of knots."""
    calendars, ids = market.calendars, market.calendars.ids(sums["calendar"])
    open_days, coming, stop = (
        calendars.business_days.days,
        column(sums, "coming"),
        column(sums, "stop"),
    )
    knots = market.knots(sums["spot"], open_days[coming], open_days[stop - 1])
    edges, running = calendars.count_before(ids[:, None], knots), np.append(0, open_days.cumsum())
    count, span = np.diff(edges), np.diff(knots)
    late = (np.diff(running[edges]) - count * knots[:, :-1].astype(float)) / np.maximum(span, 1)
    weights = np.zeros(knots.shape)
    weights[:, :-1], weights[:, -1] = count - late, 1.0  # the last day is the last knot
    weights[:, 1:] += late
    prices = market.quote(sums["spot"], knots).times(weights)
    return [
        Quote(prices.rows.reshape(len(sums), -1), prices.weights.reshape(len(sums), -1)),
        discounting(sums, market),
    ]


SUM_OF_PRICES = Pricer(_terms, holdings, is_linear=True)


def _settled(every: pl.DataFrame, market: Market) -> pl.Expr:
    """Return what is known of each period's payment: its past prices, less the strike."""
    past = past_prices(every, market)
    known = add(column(past, "period"), column(past, "price"), len(every))
    return pl.col("quantity") * (pl.lit(pl.Series(known)) / pl.col("count") - pl.col("rate"))


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    found = periods(trades, market)
    keys = ("currency", "discount", "spread", "spot", "calendar", "coming", "stop", "pay")
    sums = found.filter(pl.col("coming") < pl.col("stop")).select(
        "trade", *keys, quantity=pl.col("quantity") / pl.col("count")
    )
    return [Positions(SUM_OF_PRICES, sums), payments(found, _settled(found, market), "pay")]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from wrong_currency(trades, market)
    found = periods(trades.drop_nulls("spot"), market)
    is_empty = pl.col("trade").is_in(found.filter(count=0)["trade"].implode())
    yield Fault("start", is_empty, "its first period has no business day")
    lacking = past_prices(found, market).filter(pl.col("price").is_nan())
    yield floating_faults.missing_fixings(lacking, "spot", "day", "underlying")


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """A position for each payment, as far as its price is still open; and the rest as debt."""
    every = periods(trades, market)
    units = pl.col("quantity") * (pl.col("stop") - pl.col("coming")) / pl.col("count")
    table = legs_table(every, name="spot", notional=units, date="pay")
    yield NotionalLegs("asset", table, is_paid_for=True)
    due = every.with_columns(amount=_settled(every, market)).with_row_index("key")
    table = legs_table(due, "key", date="pay", notional="amount", match=pl.lit("forward"))
    yield NotionalLegs("debt", table, [payments(due.with_columns(trade="key"), "amount", "pay")])


PRODUCT = BuiltIn(
    "commodity_swap",
    COLUMNS,
    lambda market: [read("spot", "CM", "underlying"), read("discount", "IR", "currency")],
    positions,
    faults,
    cost=legs.cost_by_period(0.4),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("otc"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(strike="commodity_price"),
)
