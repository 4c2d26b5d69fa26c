"""A cross-currency leg whose notional is reset, for each period after its first, to the worth of
the other leg's. Each period is then a loan of its own."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import at_forward_rate, payments
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products.parts import floating, floating_faults, legs, rare
from riskgrid.book.products.product import Fault
from riskgrid.columns import Field, Rare, is_given, term
from riskgrid.grouping import integers
from riskgrid.market.market import Market, days
from riskgrid_kernels.dates import UNADJUSTED

COLUMNS = (Rare("resetting_leg", choices=("base", "quote")), rare.lag("fx_fixing_days"))
OF_THE_OTHER = ("other", "own_discount", "own_basis")
KEPT = (*OF_THE_OTHER, "first_rate", "fx_fixing_days", "start")


def fields(trades: pl.DataFrame, side: str, other: str, first_rate: pl.Expr) -> dict[str, Field]:
    """For `legs.leg`. `first_rate` is the price of the other leg's currency in this one's."""
    if not is_given(trades, "resetting_leg"):
        return {}
    return {
        **dict(zip(OF_THE_OTHER, (other, f"{other}_discount", f"{other}_basis"), strict=True)),
        "first_rate": pl.when(resetting_leg=side).then(first_rate),
        "fx_fixing_days": pl.coalesce(term(trades, "fx_fixing_days", pl.Int32), "fixing_days"),
    }


def apart(leg: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows with a constant notional, and those that reset."""
    if "first_rate" not in leg:
        return leg, leg.clear()
    return leg.filter(pl.col("first_rate").is_null()), leg.drop_nulls("first_rate")


def positions(leg: pl.DataFrame, market: Market) -> list[Positions]:
    """All but the first exchange of notionals."""
    if leg.is_empty():
        return []
    return _converted(_periods(leg, market), _loans)


def drawings(bullets: pl.DataFrame, market: Market) -> list[Positions]:
    """Return what is lent to start each forward bullet, at its first period's exchange rate."""
    first = _periods(bullets, market).filter(pl.col("row").is_first_distinct())
    first = first.with_columns(lent_on=bullets["drawn_on"][first["row"]])
    return _converted(first, lambda periods: [_lent(periods)])


def _converted(
    periods: pl.DataFrame, flows: Callable[[pl.DataFrame], list[Positions]]
) -> list[Positions]:
    is_known = pl.col("fx_rate").is_not_nan()
    known, later = periods.filter(is_known), periods.filter(~is_known)
    at_known_rates = flows(
        known.with_columns(quantity=pl.col("quantity") * pl.col("fx_rate") / pl.col("first_rate"))
    )
    # Until its rate is fixed, a period's notional is an amount of the other currency.
    numbered = later.with_columns(
        quantity=pl.col("quantity") / pl.col("first_rate"),
        currency="other",
        trade=pl.int_range(pl.len()),
    )
    carried = later.select("trade", *OF_THE_OTHER[1:], converted_on="begin")
    return at_known_rates + [
        Positions(at_forward_rate(pricer), table.with_columns(carried[table["trade"]]))
        for pricer, table in flows(numbered)
    ]


def _lent(periods: pl.DataFrame) -> Positions:
    return payments(periods.drop_nulls("lent_on"), -pl.col("quantity"), "lent_on")


def _loans(periods: pl.DataFrame) -> list[Positions]:
    floats = pl.col("projection").is_not_null()
    return [
        _lent(periods),
        payments(periods, "quantity", "pay"),
        payments(periods.filter(~floats), legs.COUPON, "pay"),
        *floating.interest(periods.filter(floats)),
    ]


def _periods(leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    """With `lent_on`, if that is still to come, and the `fx_rate` that was fixed on `fx_fixed_on`,
    or else NaN."""
    periods = floating.coupons(leg, market, *KEPT)
    ids, lags = market.calendars.ids(periods["calendar"]), integers(periods["fx_fixing_days"], 0)
    fixed_on = market.calendars.moved(ids, days(periods["begin"]), UNADJUSTED, -lags)
    pair = periods.select(pl.col("other", "currency").cast(pl.String))
    rates = market.fixings.exchange_rates(pair["other"], pair["currency"], fixed_on)
    is_first = legs.is_first(periods, market)
    return periods.with_columns(
        *legs.date_columns(fx_fixed_on=fixed_on),
        fx_rate=np.where(is_first, column(periods, "first_rate"), rates),
        lent_on=pl.col("pay").shift().over("row"),
    )


def faults(leg: pl.DataFrame, market: Market) -> Iterator[Fault]:
    if leg.is_empty():
        return
    is_limited = pl.any_horizontal(term(leg, own.name).is_not_null() for own in rare.LIMITS)
    limited = pl.col("trade").is_in(
        leg.filter(is_limited & pl.col("trade").is_not_null())["trade"].implode()
    )
    yield Fault("resetting_leg", limited, "a leg that resets can have no cap or floor")
    dated = leg.filter(pl.col("start") < pl.col("maturity"))
    periods = _periods(dated.with_columns(pl.lit(None, pl.String).alias("overnight")), market)
    lacking = periods.filter(pl.col("fx_rate").is_nan(), pl.col("fx_fixed_on") < market.as_of)
    pair = pl.format("FX/{}{}", *(pl.col(name).cast(pl.String) for name in ("other", "currency")))
    yield floating_faults.missing_fixings(
        lacking.with_columns(pair=pair), "pair", "fx_fixed_on", "resetting_leg"
    )
