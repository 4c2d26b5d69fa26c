"""Equity swap on `quantity` shares, from the price `strike`.

A positive `quantity` receives their return, and pays the index plus `margin` on their initial
value; or `rate`, if it has one. The return is paid at maturity, or with `price_resets` for each
period, whose notional is then the shares' value at its beginning.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import at_forward_price, less_dividends, payments
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products import equity_future
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs, rare, resets
from riskgrid.book.products.parts.assets import dividend_doubts, held, wrong_currency
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import (
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
    Fault,
    Read,
    curve_name,
    read,
)
from riskgrid.columns import Rare, term
from riskgrid.market.market import Market

COLUMNS = (
    *(own for own in legs.SCHEDULE if own.name != "amortisation"),
    *(UNDERLYING, STRIKE, Rare("return_type", required=True, choices=("price", "total"))),
    *(rare.flag("price_resets"), legs.RATE.optional()),
    *(*floating.index_columns(), floating.MARGIN, floating.FIXING_DAYS, *rare.OF_THE_INDEX),
)
PROJECTION = pl.when(pl.col("rate").is_null()).then(
    curve_name("IR", pl.coalesce("index", "currency"))
)
READS = (
    *equity_future.READS,
    read("discount", "IR", "currency"),
    Read("projection", PROJECTION, "index"),
)
SHARES = ("spot", "funding", "dividend", "repo", "strike", "return_type", "price_resets")


def funding_leg(trades: pl.DataFrame) -> pl.DataFrame:
    """Its `quantity` is in shares."""
    own = {name: name for name in SHARES[:-1]} | {
        "price_resets": term(trades, "price_resets").eq_missing("yes")
    }
    return legs.leg(trades, quantity=-pl.col("quantity"), rate=pl.coalesce("rate", "margin"), **own)


def periods(leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    """With the share's `initial` and `final` price; NaN if it is not yet known, or is missing."""
    found = floating.coupons(leg, market, *SHARES, "start")
    initial, final = (
        np.where(
            (found[day] < market.as_of).to_numpy(), market.fixing(found["spot"], found[day]), np.nan
        )
        for day in ("begin", "end")
    )
    is_struck = legs.is_first(found, market) | ~column(found, "price_resets")
    return found.with_columns(
        initial=np.where(is_struck, column(found, "strike"), initial),
        final=final,
        pays_return=pl.col("price_resets") | ~legs.CONTINUES,
    )


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    found, today = periods(funding_leg(trades), market), pl.lit(market.as_of)
    is_known = pl.col("initial").is_not_nan()
    yield from _owed(
        found.filter(is_known).with_columns(quantity=pl.col("quantity") * pl.col("initial"))
    )
    later = found.filter(~is_known).with_columns(delivery="begin")
    for pricer, table in _owed(later.with_columns(trade=pl.int_range(pl.len()))):
        own = later[table["trade"]]
        owed = at_forward_price(Positions(pricer, table.with_columns(own["trade"])), own)
        yield from less_dividends(owed, market)

    returned = found.filter("pays_return")
    yield payments(
        returned.filter(pl.col("final").is_not_nan()), -pl.col("quantity") * pl.col("final"), "pay"
    )
    # A total return has the dividends that go ex from the day that it is counted from.
    counted_from = pl.max_horizontal(
        today, pl.when("price_resets").then("begin").otherwise("start")
    )
    returned = returned.filter(pl.col("final").is_nan()).with_columns(
        delivery="end",
        dividends_until=pl.when(return_type="total").then(counted_from).otherwise("end"),
    )
    final = at_forward_price(payments(returned, -pl.col("quantity"), "pay"), returned)
    yield from less_dividends(final, market)


def _owed(periods: pl.DataFrame) -> list[Positions]:
    """Interest, and the initial value where a return is paid."""
    floats = pl.col("projection").is_not_null()
    flows = [
        payments(periods.filter("pays_return"), "quantity", "pay"),
        payments(periods.filter(~floats), legs.COUPON, "pay"),
        *floating.interest(periods.filter(floats)),
    ]
    return [own for own in flows if len(own.table)]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from wrong_currency(trades, market)
    yield from floating_faults.leg_faults(leg := funding_leg(trades), market)
    yield floating_faults.currency_fault("index")
    of_index = ("index", "margin", "fixing", "overnight", *(own.name for own in rare.OF_THE_INDEX))
    floats = pl.any_horizontal(term(trades, name).is_not_null() for name in of_index)
    yield Fault(
        "rate",
        floats & pl.col("rate").is_not_null(),
        "is fixed, and the trade has an index's terms too",
    )
    is_daily = (
        floating.with_every_term(leg).select(pl.col("price_resets") & resets.HAS_RESETS).to_series()
    )
    yield Fault(
        "price_resets",
        is_daily,
        "needs a rate without lookback, lockout, averaging or its own calendar",
    )
    dated = leg.filter(pl.col("start") < pl.col("maturity"), pl.col("spot").is_not_null())
    found = periods(dated.with_columns(pl.lit(None, pl.String).alias("overnight")), market)
    for price, day, rows in (
        ("initial", "begin", found),
        ("final", "end", found.filter("pays_return")),
    ):
        lacking = rows.filter(pl.col(price).is_nan(), pl.col(day) < market.as_of)
        yield floating_faults.missing_fixings(lacking, "spot", day, "underlying")


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """The shares, and a loan of their running value."""
    yield from held(trades, market)
    leg = funding_leg(trades)
    running = (
        periods(leg, market)
        .filter(debt.FIRST)["initial"]
        .fill_nan(None)
        .fill_null(trades["strike"])
    )
    yield from debt.swap_leg(leg.with_columns(quantity=leg["quantity"] * running), market)


PRODUCT = BuiltIn(
    "equity_swap",
    COLUMNS,
    lambda market: READS,
    positions,
    faults,
    cost=floating.cost_by_period(0.5),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("otc", "equity"),
    doubts=dividend_doubts,
    residual_risk="none",
    claim=None,
)
