"""Floating coupons, on a term rate or compounded overnight.

In a period of one reset, 1 + rate * `index_accrual` is a known `growth` times the projection
curve's growth from `projected_from` to `projected_to`. A period not yet begun has a growth of one;
one that is wholly fixed has nothing left to project.
"""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products.parts import caplets, legs, rare, resets
from riskgrid.book.products.parts.index import BASES, IS_OVERNIGHT, fixing_periods, index_day_count
from riskgrid.book.products.product import Read, curve_name
from riskgrid.columns import Column, Field, is_given, term
from riskgrid.dates.schedule import LEEWAY
from riskgrid.market.market import Market, days
from riskgrid.tables.cells import TYPES

MARGIN = Column("margin", "number", required=False)
FIXING_DAYS = legs.lag("fixing_days")
DISCOUNT_CURVE = Column("discount_curve", required=False)
COST_OF_A_DAY = 0.05
UNUSUAL = (*(own.name for own in rare.FLOATING), "own_spread")


def index_columns(prefix: str = "") -> tuple[Column, ...]:
    index = Column(f"{prefix}index", required=False)
    fixing = Column(f"{prefix}fixing", "number", required=False)
    return index, fixing, legs.flag(f"{prefix}overnight")


def curve_read(role: str, name: str) -> Read:
    """The rate curve that a column names, by default the currency's own."""
    return Read(role, curve_name("IR", pl.coalesce(name, "currency")), name)


def volatility_reads(prefix: str = "", currency: str | pl.Expr = "currency") -> list[Read]:
    """Of a leg whose coupons have a cap or a floor."""
    names = (prefix + own.name for own in rare.LIMITS)
    curve = curve_name("IRVOL", currency)
    return [Read(f"{n}_volatility", pl.when(pl.col(n).is_not_null()).then(curve), n) for n in names]


def own_terms(trades: pl.DataFrame, prefix: str = "") -> dict[str, Field]:
    """The fields of the leg whose floating terms begin with `prefix`."""
    fields = rare.own(trades, prefix, rare.FLOATING) | rare.shared(trades, prefix, [FIXING_DAYS])
    if surfaces := [n for own in rare.LIMITS if (n := f"{prefix}{own.name}_volatility") in trades]:
        fields["volatility"] = pl.coalesce(surfaces)
    return fields


def fixed_periods(
    leg: pl.DataFrame, market: Market, *keep: str, until: int | None = None
) -> pl.DataFrame:
    """`legs.periods` of one reset each, with `projection`, `fixed_on`, `index_accrual`, `growth`,
    `projected_from` and `projected_to`.

    Where a fixing is missing, `growth` is NaN and `fixed_on` is that fixing's date.
    """
    return with_fixings(legs.periods(leg, market, "projection", *keep, until=until), leg, market)


def with_fixings(periods: pl.DataFrame, leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    row, begin, end = column(periods, "row"), days(periods["begin"]), days(periods["end"])
    is_overnight = legs.codes(leg["overnight"], ("no", "yes")) == 1
    calendar = market.calendars.ids(leg["calendar"])
    fixed_on, first, last, accrual = fixing_periods(
        leg, row, begin, end, column(periods, "accrual"), market
    )
    growth, projected_from = np.ones(len(row)), first.copy()

    known = np.flatnonzero(fixed_on <= market.today)
    on_term = known[~is_overnight[row[known]]]
    # The trade's own `fixing` is the rate of its first period that has not ended.
    is_running = (end[on_term] > market.today) & (
        (on_term == 0) | (row[on_term - 1] != row[on_term]) | (end[on_term - 1] <= market.today)
    )
    rate = np.where(is_running, column(leg, "fixing")[row[on_term]], np.nan)
    listed = on_term[np.isnan(rate)]
    rate[np.isnan(rate)] = market.fixing(leg["projection"][row[listed]], fixed_on[listed])
    is_fixed = ~np.isnan(rate) | (fixed_on[on_term] < market.today)  # today's may not be out yet
    growth[on_term] = np.where(is_fixed, 1 + rate * accrual[on_term], 1.0)
    projected_from[on_term] = np.where(is_fixed, last[on_term], first[on_term])

    begun = known[is_overnight[row[known]] & (begin[known] < market.today)]
    terms = leg.select("projection", day_count=index_day_count(leg))[row[begun]].with_columns(
        calendar=calendar[row[begun]], place=begun
    )
    for (index, day_count, id), some in terms.drop_nulls().group_by(
        "projection", "day_count", "calendar"
    ):
        at = column(some, "place")
        projected_from[at] = np.minimum(market.calendars.following(id, market.today), end[at])
        basis = BASES[day_count]
        growth[at], fixed_on[at] = market.fixings.compounded(
            index, market.calendars, id, basis, begin[at], projected_from[at]
        )

    dates = legs.date_columns(fixed_on=fixed_on, projected_from=projected_from, projected_to=last)
    return periods.hstack(
        [pl.Series("growth", growth), pl.Series("index_accrual", accrual), *dates]
    )


def with_every_term(leg: pl.DataFrame) -> pl.DataFrame:
    """Those of `rare.FLOATING` that it lacks are empty."""
    lacking = (own for own in (*rare.FLOATING, Column("volatility")) if own.name not in leg)
    return leg.with_columns(pl.lit(None, TYPES[own.kind]).alias(own.name) for own in lacking)


def coupons(
    leg: pl.DataFrame, market: Market, *keep: str, until: int | None = None
) -> pl.DataFrame:
    """`legs.periods` with all the leg's floating terms, and `has_resets`. Those of one reset are as
    in `fixed_periods`."""
    leg = with_every_term(leg).with_columns(has_resets=resets.HAS_RESETS)
    own = (
        "projection",
        "volatility",
        "step",
        "has_resets",
        "scheduled",
        *(own.name for own in rare.FLOATING),
    )
    dating = ("day_count", "calendar", "roll", "adjust_accrual", "overnight", "fixing_days")
    periods = legs.periods(leg, market, *own, *dating, *keep, until=until)
    if "accrue_to" in leg:  # a rate that is known day by day has accrued only as far as it is known
        cut = pl.min_horizontal("end", pl.lit(market.as_of))
        periods = (
            periods.filter(pl.col("begin") < market.as_of)
            .with_columns(
                pl.when(IS_OVERNIGHT | pl.col("has_resets")).then(cut).otherwise(name).alias(name)
                for name in ("end", "scheduled")
            )
            .with_columns(lockout_days=pl.lit(None, pl.Int32))
        )
    single = with_fixings(periods.filter(~pl.col("has_resets")), leg, market)
    return pl.concat([single, periods.filter("has_resets")], how="diagonal").sort("row", "begin")


def interest(coupons: pl.DataFrame) -> list[Positions]:
    """Before any cap or floor."""
    geared, margin = (
        pl.col("quantity") * pl.col("gearing").fill_null(1.0),
        legs.COUPON.fill_null(0.0),
    )
    single, many = coupons.filter(~pl.col("has_resets")), coupons.filter("has_resets")
    notional, is_fixed = geared * caplets.SCALE, pl.col("projected_from") == pl.col("projected_to")
    return [
        payments(single, margin + notional * (pl.col("growth") * is_fixed - 1), "pay"),
        projected(
            single.filter(~is_fixed),
            notional * pl.col("growth"),
            "pay",
            "projection",
            "projected_from",
            "projected_to",
        ),
        payments(many, margin * ~resets.MARGIN_COMPOUNDS, "pay"),
        *resets.positions(many, geared),
    ]


def floating_leg(
    leg: pl.DataFrame, market: Market, *, with_principal: bool = False, with_options: bool = True
) -> list[Positions]:
    """The index plus `rate` in each period."""
    if not (names := [name for name in UNUSUAL if is_given(leg, name)]):
        return _plain_leg(leg, market, with_principal)
    is_unusual = pl.any_horizontal(pl.col(names).is_not_null())
    periods = coupons(leg.filter(is_unusual), market)
    return [
        *_plain_leg(leg.filter(~is_unusual).drop(names), market, with_principal),
        *interest(periods),
        *(caplets.positions(caplets.of_coupons(periods, market)) if with_options else ()),
        *(
            [
                payments(
                    periods.with_columns(repaid=legs.REPAID).filter(pl.col("repaid") != 0),
                    "repaid",
                    "pay",
                )
            ]
            if with_principal
            else ()
        ),
    ]


def _plain_leg(leg: pl.DataFrame, market: Market, with_principal: bool) -> list[Positions]:
    # Projected and discounted on one curve, an amount grown to the end is that amount at the start.
    projection, discount, spread = map(market.curve_ids, leg["projection", "discount", "spread"])
    one_curve = (projection == discount) & (spread < 0)
    periods = fixed_periods(_with_later_periods_merged(leg, one_curve, market), market)
    notional, row = column(periods, "quantity"), column(periods, "row")
    start, end, pay = (days(periods[name]) for name in ("projected_from", "end", "pay"))
    grown, is_fixed = notional * column(periods, "growth"), start == end
    moves_back = ~is_fixed & one_curve.take(row) & (pay == end)
    # It then cancels against the period before, which leaves few payments to price.
    is_last, joins = np.ones(len(row), dtype=bool), np.zeros(len(row), dtype=bool)
    is_last[:-1] = row[:-1] != row[1:]
    joins[1:] = ~is_last[:-1] & moves_back[1:] & (start[1:] == pay[:-1])
    due = grown * is_fixed
    due[:-1] += (grown * joins)[1:]
    due -= notional
    if periods["rate"].count():
        due += notional * np.nan_to_num(column(periods, "rate")) * column(periods, "accrual")
    if with_principal:
        due += periods.select(legs.REPAID).to_series().to_numpy()
    periods = periods.hstack([pl.Series("due", due), pl.Series("grown", grown)])

    def where(chosen: np.ndarray) -> pl.DataFrame:
        return periods[np.flatnonzero(chosen)]

    apart = where(~is_fixed & ~moves_back)
    return [
        payments(where((due != 0) | is_last), "due", "pay"),
        payments(where(moves_back & ~joins), "grown", "projected_from"),
        projected(apart, "grown", "pay", "projection", "projected_from", "end"),
    ]


def _with_later_periods_merged(
    leg: pl.DataFrame, one_curve: np.ndarray, market: Market
) -> pl.DataFrame:
    """Where all that are not yet fixed would cancel, they need not be made."""
    if "last_end" in leg:  # a bullet has only some of its schedule's periods
        return leg
    is_level = pl.all_horizontal(
        pl.col("rate").fill_null(0) == 0,
        term(leg, "rate_steps").is_null(),
        pl.col("amortisation").is_null(),
    )
    is_paid_at_end = (pl.col("payment_days").fill_null(0) == 0) & (
        pl.col("calendar").is_null() | pl.col("adjust_accrual").ne_missing("no")
    )
    cancel = is_level & is_paid_at_end & pl.Series(one_curve)
    return leg.with_columns(merged_after=pl.when(cancel).then(market.today + LEEWAY))


def fixed_or_floating(
    leg: pl.DataFrame, market: Market, *, with_principal: bool = False
) -> Iterator[Positions]:
    """The leg floats where it has a projection curve."""
    floats = leg["projection"].is_not_null()
    if not floats.all():
        yield legs.fixed_leg(leg.filter(~floats), market, with_principal=with_principal)
    if floats.any():
        yield from floating_leg(leg.filter(floats), market, with_principal=with_principal)


def cost_by_period(each: float, frequency: Field = "frequency") -> Callable[[Market], pl.Expr]:
    """As `legs.cost_by_period`, and more for a rate that is projected day by day."""

    def cost(market: Market) -> pl.Expr:
        daily = pl.col("^(basis_|quote_)?(lookback_days|lockout_days|averaging|compounding)$")
        is_daily = pl.any_horizontal(pl.lit(False), daily.is_not_null())
        days_left = (pl.col("maturity") - market.as_of).dt.total_days().clip(0)
        return legs.cost_by_period(each, frequency)(market) + COST_OF_A_DAY * days_left * is_daily

    return cost
