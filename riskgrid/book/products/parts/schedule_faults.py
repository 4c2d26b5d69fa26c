"""What can be wrong with a schedule."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.products.parts import legs, rare
from riskgrid.book.products.parts.steps import step_faults
from riskgrid.book.products.product import Fault, found_in
from riskgrid.columns import is_given, term
from riskgrid.market.market import Market

MOST_PERIODS = 1500
RATES = {"rate", "quote_rate", "fixing", "margin"}
LAGS = ("payment_days", "fixing_days")
IS_MONTHLY = pl.col("step").is_between(1, 12)


def schedule_faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    """Of the terms that all a trade's legs share, and of its first leg's own."""
    if "start" in trades:
        message = pl.format("the start, {}, is not before the maturity, {}", "start", "maturity")
        yield Fault("start", pl.col("start") >= pl.col("maturity"), message)
    if {"start", "frequency"} <= set(trades.columns):
        shortest = pl.min_horizontal(
            legs.months(n) for n in trades.columns if n.endswith("frequency")
        )
        count = (pl.col("maturity") - pl.col("start")).dt.total_days() / (30.4 * shortest)
        yield Fault(
            "frequency", count > MOST_PERIODS, f"its schedule has over {MOST_PERIODS:,} periods"
        )
    for name in sorted(RATES & set(trades.columns)):
        yield Fault(
            name, pl.col(name).abs() > 1, "give it as a decimal, or with a percent sign: 3% is 0.03"
        )
    yield from step_faults(
        trades, "amortisation", *(n for n in trades.columns if n.endswith("_steps"))
    )
    first = trades.with_columns(step=legs.step()) if "frequency" in trades else trades
    yield from dating_faults(first, market)


def second_leg_faults(
    trades: pl.DataFrame, leg: pl.DataFrame, prefix: str, market: Market
) -> Iterator[Fault]:
    """Where its own columns, which begin with `prefix`, date it otherwise than the first."""
    names = (prefix + own.name for own in (legs.FREQUENCY, legs.DAY_COUNT, *legs.DATING))
    if not (given := [name for name in names if is_given(trades, name)]):
        return
    is_own = trades.select(pl.any_horizontal(pl.col(given).is_not_null())).to_series()
    for column, where, message in dating_faults(leg, market):
        yield Fault(prefix + column, is_own & where, message)
    differs = legs.step(f"{prefix}frequency") != legs.step()
    for name in (own.name for own in rare.ODD_PERIODS if own.name in trades):
        lacks = differs & pl.col(name).is_not_null() & term(trades, prefix + name).is_null()
        yield Fault(name, lacks, f"the other leg has another frequency; give {prefix}{name} too")


def dating_faults(leg: pl.DataFrame, market: Market, prefix: str = "") -> Iterator[Fault]:
    """`leg` has a row a trade, and need have only the columns that its product has."""
    return found_in(leg, _dating_faults(leg, market), prefix)


def _dating_faults(leg: pl.DataFrame, market: Market) -> Iterator[Fault]:
    unnamed = pl.col("calendar").is_null()
    if "roll" in leg:
        yield Fault("roll", unnamed & (pl.col("roll") != "unadjusted"), "a roll needs a calendar")
    for name in (name for name in LAGS if name in leg):
        lacks = (
            unnamed & term(leg, "fixing_calendar").is_null() if name == "fixing_days" else unnamed
        )
        yield Fault(name, lacks & (pl.col(name) > 0), "a lag in business days needs a calendar")
    if "day_count" not in leg:
        return
    yield Fault(
        "day_count", unnamed & (pl.col("day_count") == "BUS/252"), "BUS/252 needs a calendar"
    )
    if "step" not in leg:
        return
    message = "ACT/ACT ICMA needs a frequency in months"
    yield Fault("day_count", ~IS_MONTHLY & (pl.col("day_count") == "ACT/ACT ICMA"), message)
    if "equal_coupons" in leg:
        message = "equal coupons need a frequency in months"
        yield Fault("equal_coupons", ~IS_MONTHLY & (pl.col("equal_coupons") == "yes"), message)
    if is_given(leg, "roll_day"):
        is_named = pl.col("roll_day").is_not_null()
        is_wrong = is_named & legs.roll_days(leg["roll_day"]).is_null()
        yield Fault("roll_day", is_wrong, "give a day of the month, EOM or IMM")
        yield Fault("roll_day", is_named & ~IS_MONTHLY, "it needs a frequency in months")
    if any(is_given(leg, own.name) for own in rare.ODD_PERIODS):
        yield from _odd_period_faults(leg, market)


def _odd_period_faults(leg: pl.DataFrame, market: Market) -> Iterator[Fault]:
    first, last = (term(leg, own.name, pl.Date) for own in rare.ODD_PERIODS)
    for name, date in zip((own.name for own in rare.ODD_PERIODS), (first, last), strict=True):
        is_outside = ~date.is_between(pl.col("start"), pl.col("maturity"), closed="right")
        yield Fault(name, is_outside, "is not after the start and by the maturity")
    yield Fault("first_coupon", first > last, "is after the last regular coupon")
    is_checkable = (pl.col("start") < first) & (first <= last) & (last <= pl.col("maturity"))
    both = leg.with_row_index("place").filter(is_checkable.fill_null(False))
    if len(both):
        own = legs.leg(both, step="step", trade="place")
        astray = legs.periods(own, market).filter(pl.col("accrual").is_nan())["trade"]
        is_astray = pl.int_range(pl.len(), dtype=pl.UInt32).is_in(astray.implode())
        yield Fault(
            "first_coupon",
            is_astray,
            "is no whole number of periods before the last regular coupon",
        )


def month_end_doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    """Most such bonds pay at month ends, and counting back from the 30th would miss each 31st."""
    anchor = pl.coalesce(
        n for n in ("last_regular_coupon", "bond_maturity", "maturity") if n in trades
    )
    step = legs.step("bond_frequency" if "bond_frequency" in trades else "frequency")
    differs = step.is_between(1, 11) | (
        (step == 12) & (anchor.dt.month() == 2) & (anchor.dt.day() == 28)
    )
    is_open = pl.col("end_of_month").is_null() & term(trades, "roll_day").is_null()
    is_short_month = (anchor == anchor.dt.month_end()) & (anchor.dt.day() < 31)
    message = (
        "is empty, so a bond that matures at a month's end pays on that day's number; say yes or no"
    )
    yield Fault("end_of_month", is_open & is_short_month & differs, message)
