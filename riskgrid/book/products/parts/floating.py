"""Floating coupons, on a term rate or compounded overnight.

In every period, 1 + rate * accrual is a known `growth` times the projection curve's growth from
`projected_from` to the period's end. A period not yet begun has a growth of one; one that is
wholly fixed has nothing left to project.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products.parts import legs
from riskgrid.book.products.product import Read, curve_name
from riskgrid.columns import Column
from riskgrid.grouping import integers
from riskgrid.market.market import Market, days

OVERNIGHT_BASES = {"ACT/360": 360, "ACT/365F": 365}
MARGIN = Column("margin", "number", required=False)
FIXING_DAYS = legs.lag("fixing_days")
DISCOUNT_CURVE = Column("discount_curve", required=False)


def index_columns(prefix: str = "") -> tuple[Column, ...]:
    index = Column(f"{prefix}index", required=False)
    fixing = Column(f"{prefix}fixing", "number", required=False)
    return index, fixing, legs.flag(f"{prefix}overnight")


def curve_read(role: str, name: str) -> Read:
    """The rate curve that a column names, by default the currency's own."""
    return Read(role, curve_name("IR", pl.coalesce(name, "currency")), name)


def fixed_periods(
    leg: pl.DataFrame, market: Market, *keep: str, until: int | None = None
) -> pl.DataFrame:
    """`legs.periods`, with `projection`, `fixed_on`, `growth` and `projected_from`.

    Where a fixing is missing, `growth` is NaN and `fixed_on` is that fixing's date.
    """
    periods = legs.periods(leg, market, "projection", *keep, until=until)
    row, begin, end = column(periods, "row"), days(periods["begin"]), days(periods["end"])
    is_overnight = legs.codes(leg["overnight"], ("no", "yes")) == 1
    calendar = market.calendars.ids(leg["calendar"])
    lags = np.where(is_overnight, 0, integers(leg["fixing_days"], 0))
    fixed_on = (
        market.calendars.moved(calendar.take(row), begin, by=-lags.take(row))
        if lags.any()
        else begin.copy()
    )
    growth, projected_from = np.ones(len(row)), begin.copy()

    known = np.flatnonzero(fixed_on <= market.today)
    term = known[~is_overnight[row[known]]]
    # The trade's own `fixing` is the rate of its first period that has not ended.
    is_running = (end[term] > market.today) & (
        (term == 0) | (row[term - 1] != row[term]) | (end[term - 1] <= market.today)
    )
    rate = np.where(is_running, column(leg, "fixing")[row[term]], np.nan)
    listed = term[np.isnan(rate)]
    rate[np.isnan(rate)] = market.fixing(leg["projection"][row[listed]], fixed_on[listed])
    is_fixed = ~np.isnan(rate) | (fixed_on[term] < market.today)  # today's may not be out yet
    growth[term] = np.where(is_fixed, 1 + rate * column(periods, "accrual")[term], 1.0)
    projected_from[term] = np.where(is_fixed, end[term], begin[term])

    begun = known[is_overnight[row[known]] & (begin[known] < market.today)]
    terms = leg["projection", "day_count"][row[begun]].with_columns(
        calendar=calendar[row[begun]], place=begun
    )
    for (index, day_count, id), some in terms.drop_nulls().group_by(
        "projection", "day_count", "calendar"
    ):
        at = column(some, "place")
        projected_from[at] = np.minimum(market.calendars.following(id, market.today), end[at])
        basis = OVERNIGHT_BASES[day_count]
        growth[at], fixed_on[at] = market.fixings.compounded(
            index, market.calendars, id, basis, begin[at], projected_from[at]
        )

    dates = legs.date_columns(fixed_on=fixed_on, projected_from=projected_from)
    return periods.hstack([pl.Series("growth", growth), *dates])


def floating_leg(
    leg: pl.DataFrame, market: Market, *, with_principal: bool = False
) -> list[Positions]:
    """The index plus `rate` in each period."""
    periods = fixed_periods(leg, market)
    notional, row = column(periods, "quantity"), column(periods, "row")
    start, end, pay = (days(periods[name]) for name in ("projected_from", "end", "pay"))
    grown, is_fixed = notional * column(periods, "growth"), start == end
    # Projected and discounted on one curve, an amount grown to the end is that amount at the start.
    projection, discount, spread = map(market.curve_ids, leg["projection", "discount", "spread"])
    one_curve = (projection == discount) & (spread < 0)
    moves_back = ~is_fixed & one_curve.take(row) & (pay == end)
    # It then cancels against the period before, which leaves few payments to price.
    is_last, joins = np.ones(len(row), dtype=bool), np.zeros(len(row), dtype=bool)
    is_last[:-1] = row[:-1] != row[1:]
    joins[1:] = ~is_last[:-1] & moves_back[1:] & (start[1:] == pay[:-1])
    due = grown * is_fixed
    due[:-1] += (grown * joins)[1:]
    due -= notional
    if leg["rate"].count():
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


def fixed_or_floating(
    leg: pl.DataFrame, market: Market, *, with_principal: bool = False
) -> Iterator[Positions]:
    """The leg floats where it has a projection curve."""
    floats = leg["projection"].is_not_null()
    if not floats.all():
        yield legs.fixed_leg(leg.filter(~floats), market, with_principal=with_principal)
    if floats.any():
        yield from floating_leg(leg.filter(floats), market, with_principal=with_principal)
