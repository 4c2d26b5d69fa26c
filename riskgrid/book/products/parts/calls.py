"""Bermudan rights on a fixed leg: to enter or cancel a swap, or to repay a bond.

A position is one unit of the right. It has the columns of TERMS, and those of its legs. Its `sign`
is +1 if exercise pays the fixed leg, and -1 if it receives it.
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import polars as pl

from riskgrid.book.pricers import hull_white
from riskgrid.book.pricers.hull_white import AMOUNTS, Schedule
from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions, Pricer, column, sized
from riskgrid.book.products import swap
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import floating, legs
from riskgrid.book.products.parts.steps import in_force
from riskgrid.book.products.product import Fault
from riskgrid.columns import Rare, is_given, term
from riskgrid.dates.calendars import LONGEST_ROLL
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.market.market import Market, days
from riskgrid_kernels.hull_white import Option

MEAN_REVERSION = Rare("mean_reversion", "number", required=True, between=(-0.1, 0.5))
FIRST_CALL = Rare("first_call", "date", required=True)
NOTICE = Rare("notice_days", "integer", between=(0, 366))
LEGS = (*legs.SCHEDULE, *swap.FLOAT_SCHEDULE, *floating.index_columns()[1:], floating.FIXING_DAYS)
TERMS = (
    *("currency", "discount", "spread", "projection", "volatility", "spread_volatility"),
    *("sign", "rate", "margin"),
    *("first_call", "notice_days", "first_expiry", "mean_reversion", "call_price", "call_schedule"),
    *("rate_steps", "margin_steps", "equal_coupons", "own_spread", *(own.name for own in LEGS)),
)
ROLL = pl.duration(days=LONGEST_ROLL)
LARGEST_MISFIT = 0.01


def exercises(rights: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The periods of the fixed leg that begin with one, and its place in `date`."""
    rights = rights.with_columns(notice_days=term(rights, "notice_days", pl.Int32).fill_null(0))
    kept = {name: name for name in ("first_call", "notice_days", "first_expiry", "sign")}
    periods = legs.periods(legs.leg(rights, **kept), market, *kept)
    # A bond is repaid with the coupon before.
    settled = pl.when(pl.col("row") == pl.col("row").shift()).then(pl.col("pay").shift())
    return (
        periods.with_columns(
            expiry=pl.col("begin") - pl.duration(days="notice_days"),
            settled=settled.otherwise("begin"),
            repaid=legs.REPAID,
            years=(pl.col("end").max().over("row") - pl.col("begin")).dt.total_days() / DAYS_A_YEAR,
        )
        .filter(
            pl.col("begin") >= pl.col("first_call") - ROLL,
            pl.col("expiry") >= pl.col("first_expiry"),
            pl.col("quantity") != 0,
        )
        .with_columns(date=pl.int_range(pl.len()).over("row"))
    )


def _flows(source: pl.DataFrame, **fields: pl.Expr | str | None) -> pl.DataFrame:
    usual = dict.fromkeys(AMOUNTS, pl.lit(0.0)) | {"projection": None, "begin": "pay", "end": "pay"}
    same = {name: name for name in ("row", "date", "pay", "discount", "spread")}
    return source.select(**(same | usual | fields))


def _floating_periods(rights: pl.DataFrame, fixed: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Each goes with the exercise at or before its beginning."""
    periods = floating.fixed_periods(swap.paid_leg(rights).with_columns(spread=None), market)
    starts = fixed.select("row", "date", "sign", since=pl.col("begin") - ROLL)
    found = periods.join_asof(
        starts, left_on="begin", right_on="since", by="row", check_sortedness=False
    )
    return found.drop_nulls("date").with_columns(-pl.col("quantity"))


def _swap_flows(fixed: pl.DataFrame, floats: pl.DataFrame, is_bond: bool) -> list[pl.DataFrame]:
    held, units = pl.col("sign") * (not is_bond), pl.col("quantity") * pl.col("accrual")
    grown, owed = pl.col("quantity") * pl.col("growth"), -pl.col("quantity")
    period = {"projection": "projection", "begin": "projected_from", "end": "projected_to"}
    return [
        _flows(
            fixed, spread=None, annuity=units, amount=-held * legs.COUPON, per_rate=-held * units
        ),
        _flows(floats, floating=grown, amount=held * grown, **period),
        _flows(floats, floating=owed, amount=held * (owed + legs.COUPON.fill_null(0.0))),
    ]


def _bond_flows(rights: pl.DataFrame, fixed: pl.DataFrame, market: Market) -> list[pl.DataFrame]:
    """Flows add up from the last date back, so each call price is taken out a date earlier."""
    rows = column(fixed, "row")
    prices, paid_on = column(rights, "call_price")[rows], days(fixed["settled"])
    if "call_schedule" in rights:
        prices = in_force(rights["call_schedule"], rows, paid_on + LONGEST_ROLL, prices)
    spreads = rights.select(
        term(rights, "own_spread", pl.Float64).fill_null(0.0) + 0 * pl.col("sign")
    )
    at_price = np.exp(-spreads.to_series().to_numpy()[rows] * market.years(paid_on))
    calls = fixed.with_columns(pay="settled", price=pl.col("quantity") * prices / 100 * at_price)
    coupons, units = legs.COUPON + pl.col("repaid"), pl.col("quantity") * pl.col("accrual")
    return [
        _flows(fixed, amount=sized(fixed, coupons), per_rate=sized(fixed, units)),
        _flows(calls, amount=-pl.col("price")),
        _flows(calls.filter(pl.col("date") > 0), amount="price", date=pl.col("date") - 1),
    ]


def _units(rights: pl.DataFrame) -> pl.DataFrame:
    lacking = (own.name for own in swap.FLOAT_SCHEDULE if own.name not in rights)
    return rights.with_columns(
        *(pl.lit(None, pl.String).alias(name) for name in lacking),
        trade=pl.int_range(pl.len(), dtype=pl.UInt32),
        quantity=1.0,
    )


def terms(rights: pl.DataFrame, market: Market) -> Option:
    rights, is_bond = _units(rights), "call_price" in rights
    fixed = exercises(rights, market)
    plain = rights.drop("own_spread", "equal_coupons", strict=False)
    flows = _swap_flows(fixed, _floating_periods(plain, fixed, market), is_bond)
    flows += _bond_flows(rights, fixed, market) if is_bond else []
    # What falls on one day is one payment.
    keys = ("row", "date", "pay", "discount", "spread", "projection", "begin", "end")
    netted = pl.concat(flows, how="vertical_relaxed").group_by(keys, maintain_order=True).sum()
    return hull_white.option_terms(rights, Schedule(fixed, netted), market)


@cache
def pricer(size: int, accuracy: int, is_bond: bool) -> Pricer:
    """One for each power of two in the number of dates. Closer dates need closer nodes.

    A right with one date left is a European option (MAR23.4 FAQ1).
    """
    nodes = accuracy * hull_white.NODES[min(size, len(hull_white.NODES) - 1)]
    return Pricer(
        terms,
        partial(hull_white.price, nodes=nodes),
        failure=hull_white.FAILURE,
        is_vanilla=size == 0,
    )


def dates_left(rights: pl.DataFrame, market: Market) -> np.ndarray:
    return np.bincount(column(exercises(_units(rights), market), "row"), minlength=len(rights))


def positions(rights: pl.DataFrame, market: Market) -> Iterator[Positions]:
    """A right without a date left is worth nothing."""
    counts = dates_left(rights, market)
    yield payments(
        rights.filter(counts == 0), pl.lit(0.0), pl.lit(market.as_of), discount=None, spread=None
    )
    names = [name for name in dict.fromkeys(TERMS) if name in rights]
    sizes = np.ceil(np.log2(counts.clip(1))).astype(int)
    for size in np.unique(sizes[counts > 0]).tolist():
        some = rights.filter((sizes == size) & (counts > 0)).select("trade", "quantity", *names)
        yield Positions(pricer(size, market.pricing.accuracy, "call_price" in rights), some)


def notionals(rights: pl.DataFrame, market: Market) -> NotionalLegs:
    """An option on the debt from its next date."""
    begin = pl.min_horizontal(pl.max_horizontal("first_call", "first_expiry"), "maturity")
    table = legs_table(rights, begin=begin, date="maturity", coupon="rate", notional="quantity")
    repaid = None
    if is_given(rights, "amortisation"):
        leg = legs.leg(rights, called_from=begin).drop_nulls("amortisation")
        repaid = (
            legs.periods(leg, market, "called_from", "scheduled")
            .filter(pl.col("begin") >= pl.col("called_from") - ROLL)
            .select("trade", "currency", date="scheduled", notional=legs.REPAID)
            .filter(pl.col("notional") != 0)
        )
    return NotionalLegs("rate_option", table, list(positions(rights, market)), repaid)


def faults(trades: pl.DataFrame) -> Iterator[Fault]:
    if "first_call" in trades:
        is_outside = ~pl.col("first_call").is_between("start", "maturity", closed="left")
        yield Fault("first_call", is_outside, "is not from the start and before the maturity")
    if "float_frequency" in trades:
        straddles = (legs.months() / legs.months(swap.FLOAT_FREQUENCY)).round(6) % 1 != 0
        yield Fault("float_frequency", straddles, "each fixed period must have whole floating ones")


def doubts(rights: pl.DataFrame, market: Market) -> Iterator[Fault]:
    """Only of trades whose curves are there, and whose dates are in order."""
    is_known = pl.all_horizontal(pl.col("discount", "projection", "volatility").is_not_null())
    sound, unfitted = rights.filter(is_known, pl.col("start") < pl.col("maturity")), []
    for _, table in list(positions(sound, market))[1:]:
        misfits = hull_white.misfits_today(terms(table, market), market)
        unfitted += table["trade"].filter(misfits > LARGEST_MISFIT).to_list()
    message = (
        "no volatility fits all its co-terminal swaptions at this speed, so the model overprices"
        " the later ones; a higher speed may fit"
    )
    yield Fault("mean_reversion", pl.col("trade").is_in(unfitted), message)
