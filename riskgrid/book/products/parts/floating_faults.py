"""What can be wrong with the terms of a floating leg."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.products.parts import floating, legs, rare, resets
from riskgrid.book.products.parts.index import BASES, IS_OVERNIGHT, index_day_count
from riskgrid.book.products.product import Fault
from riskgrid.columns import is_given
from riskgrid.dates.schedule import LEEWAY
from riskgrid.market.market import Market


def currency_fault(name: str, currency: pl.Expr | None = None) -> Fault:
    currency = pl.col("currency").cast(pl.String) if currency is None else currency
    message = pl.format("{} is not a curve of {}", name, currency)
    return Fault(name, pl.col(name).str.head(3) != currency, message)


def index_fault(prefix: str) -> Fault:
    """For a leg that is fixed unless it names an index."""
    names = "|".join(("fixing", *(own.name for own in rare.FLOATING)))
    given = pl.col(f"^{prefix}({names})$").is_not_null()
    floats = pl.any_horizontal(given, pl.col(f"{prefix}overnight").eq_missing("yes"))
    unnamed = pl.col(f"{prefix}index").is_null()
    return Fault(
        f"{prefix}index", floats & unnamed, "a leg with a floating rate's terms needs its index"
    )


def fixed_only(trades: pl.DataFrame, name: str, index: str) -> Iterator[Fault]:
    if name in trades:
        floats = pl.all_horizontal(pl.col(name, index).is_not_null())
        yield Fault(name, floats, f"is a term of a fixed leg, and this has {index}")


def rate_strike_fault() -> Fault:
    return Fault("strike", pl.col("strike").abs() > 1, "give the strike as a decimal: 3% is 0.03")


def leg_faults(leg: pl.DataFrame, market: Market, prefix: str = "") -> Iterator[Fault]:
    """The names of the leg's own columns begin with `prefix`."""
    is_plain, sound = not any(is_given(leg, own.name) for own in rare.FLOATING), leg
    if not is_plain:
        leg = sound = floating.with_every_term(leg)
    for column, where, message in (*_usual_faults(leg), *(() if is_plain else _rare_faults())):
        if len(wrong := leg.filter(where)):
            is_wrong = pl.col("trade").is_in(wrong["trade"].implode())
            yield Fault(prefix + column, is_wrong, message)
            sound = sound.filter(~is_wrong)

    sound = sound.filter(pl.col("projection").is_not_null(), pl.col("start") < pl.col("maturity"))
    build = floating.fixed_periods if is_plain else floating.coupons
    periods = build(sound, market, until=market.today + LEEWAY)
    lacking = periods.filter(pl.col("growth").is_nan())["trade", "projection", "fixed_on"]
    if not is_plain:
        lacking = pl.concat([lacking, _lacking_resets(periods.filter("has_resets"), market)])
    yield missing_fixings(lacking, "projection", "fixed_on", f"{prefix}fixing")


def _usual_faults(leg: pl.DataFrame) -> Iterator[Fault]:
    rolled = (
        pl.col("calendar").is_not_null()
        & pl.col("roll").ne_missing("unadjusted")
        & pl.col("adjust_accrual").ne_missing("no")
    )
    if "fixing_calendar" in leg:
        rolled |= pl.col("fixing_calendar").is_not_null()
    message = "an overnight leg needs a calendar, rolled dates, and ACT/360, ACT/365F or BUS/252"
    is_usable = rolled & index_day_count(leg).is_in(list(BASES))
    yield Fault("overnight", IS_OVERNIGHT & ~is_usable, message)
    message = "an overnight leg takes its rates from the table of fixings"
    yield Fault("fixing", IS_OVERNIGHT & pl.col("fixing").is_not_null(), message)


def _rare_faults() -> Iterator[Fault]:
    def has(name: str) -> pl.Expr:
        return pl.col(name).is_not_null()

    floats = has("projection")
    for name in ("lookback_days", "lockout_days"):
        yield Fault(name, floats & ~IS_OVERNIGHT & (pl.col(name) > 0), "needs overnight = yes")
    is_shifted = pl.col("observation_shift") == "yes"
    yield Fault(
        "observation_shift",
        is_shifted & (pl.col("lookback_days").fill_null(0) == 0),
        "needs lookback_days",
    )
    yield Fault("index_tenor", IS_OVERNIGHT & has("index_tenor"), "an overnight rate has none")
    for name in ("averaging", "compounding"):
        lacks = floats & has(name) & ~IS_OVERNIGHT & ~has("index_tenor")
        yield Fault(
            name, lacks, "needs overnight = yes, or the index_tenor at which the rate resets"
        )
    yield Fault(
        "compounding",
        has("compounding") & (pl.col("averaging") == "simple"),
        "a simple average does not compound",
    )
    yield Fault(
        "fixing",
        ~IS_OVERNIGHT & resets.HAS_RESETS & has("fixing"),
        "a coupon of several resets takes them from the table of fixings",
    )
    is_icma = pl.coalesce("index_day_count", "day_count") == "ACT/ACT ICMA"
    yield Fault(
        "index_day_count",
        is_icma & (has("index_tenor") | has("fixing_calendar")),
        "is needed beside ACT/ACT ICMA",
    )
    is_changed = pl.col("gearing").fill_null(1.0) != 1
    is_yearly = IS_OVERNIGHT & (pl.coalesce("index_day_count", "day_count") == "BUS/252")
    yield Fault(
        "overnight",
        is_yearly & (resets.HAS_RESETS | is_changed),
        "a BUS/252 rate is only compounded, without gearing",
    )
    is_changed |= has("coupon_cap") | has("coupon_floor")
    yield Fault(
        "compounding",
        resets.MARGIN_COMPOUNDS & is_changed,
        "with gearing, a cap or a floor, it must be spread_exclusive",
    )
    yield Fault("gearing", pl.col("gearing") == 0, "is zero; book a fixed leg")
    yield Fault("coupon_floor", pl.col("coupon_floor") > pl.col("coupon_cap"), "is above the cap")


def _lacking_resets(coupons: pl.DataFrame, market: Market) -> pl.DataFrame:
    found = resets.resets_of(coupons, market)
    fixed, rates = resets.past_rates(coupons, found, market)
    lacking = fixed[np.isnan(rates)]
    own = coupons["trade", "projection"][found.coupon[lacking]]
    return own.hstack(legs.date_columns(fixed_on=found.fixed_on[lacking]))


def missing_fixings(lacking: pl.DataFrame, index: str, date: str, blamed: str) -> Fault:
    """Name the first fixing that each trade in `lacking` needs."""
    first = lacking.unique("trade", keep="first", maintain_order=True).select(
        "trade", text=pl.format("{} on {}", index, date)
    )
    wanted = pl.col("trade").replace_strict(
        first["trade"], first["text"], default=None, return_dtype=pl.String
    )
    return Fault(blamed, wanted.is_not_null(), pl.format("the fixing of {} is missing", wanted))
