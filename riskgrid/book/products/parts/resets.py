"""Coupons of many resets: an overnight rate that is averaged or observed on other days than those
that it accrues over, or a term rate that resets within its period."""

from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import discounting
from riskgrid.book.pricers.lognormal import signs
from riskgrid.book.pricers.normal import normal_volatility, places_within
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column, sized
from riskgrid.book.products.parts import legs
from riskgrid.book.products.parts.index import BASES, IS_OVERNIGHT, fixing_periods
from riskgrid.dates.calendars import ROLLS
from riskgrid.dates.civil import Days
from riskgrid.dates.schedule import live_periods
from riskgrid.grouping import integers
from riskgrid.market.market import Market, days
from riskgrid_kernels import resets as kernel
from riskgrid_kernels.conventions import DAY_COUNTS
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.periods import NEVER, Schedules

MARGIN_COMPOUNDS = pl.col("compounding").is_in(["flat", "straight"]).fill_null(False)
HAS_RESETS = (
    pl.when(IS_OVERNIGHT)
    .then(
        (pl.sum_horizontal("lookback_days", "lockout_days") > 0)
        | pl.col("averaging").eq_missing("simple")
        | pl.col("fixing_calendar").is_not_null()
        | MARGIN_COMPOUNDS
    )
    .otherwise(pl.any_horizontal(pl.col("averaging", "compounding").is_not_null()))
)
# All that a coupon's resets depend on.
KEYS = (
    *(
        "currency",
        "discount",
        "spread",
        "projection",
        "pay",
        "begin",
        "end",
        "scheduled",
        "cycle_day",
    ),
    *("accrual", "day_count", "calendar", "roll", "adjust_accrual", "overnight", "fixing_days"),
    *("lookback_days", "lockout_days", "observation_shift", "averaging", "compounding"),
    *("index_tenor", "index_day_count", "fixing_calendar"),
)
OPTION = ("volatility", "expiry", "years", "variance_years", "strike", "call_put")


class Resets(NamedTuple):
    """Coupon by coupon, and in date order."""

    coupon: np.ndarray  # its row
    fixed_on: Days
    first: Days  # the rate is for these days
    last: Days
    index_accrual: Floats  # their length
    accrual: Floats  # for how long the coupon earns it


def resets_of(coupons: pl.DataFrame, market: Market) -> Resets:
    numbered = coupons.with_row_index("coupon")
    parts = (
        _daily(numbered.filter(IS_OVERNIGHT), market),
        _of_terms(numbered.filter(~IS_OVERNIGHT), market),
    )
    return Resets(*map(np.concatenate, zip(*parts, strict=True)))


def _daily(coupons: pl.DataFrame, market: Market) -> Resets:
    calendars, open_days = market.calendars, market.calendars.business_days.days
    ids = calendars.ids(coupons["fixing_calendar"].fill_null(coupons["calendar"]))
    begin, end = days(coupons["begin"]), days(coupons["end"])
    # A period that begins on a holiday of the index takes the rate of the business day before.
    first, stop = calendars.count_before(ids, begin + 1) - 1, calendars.count_before(ids, end)
    row = np.repeat(np.arange(len(coupons)), stop - first)
    place = first[row] + places_within(row)
    lookback, lockout = (integers(coupons[name], 0) for name in ("lookback_days", "lockout_days"))
    observed = np.minimum(place, np.maximum(stop - 1 - lockout, first)[row]) - lookback[row]
    own = np.minimum(open_days[place + 1], end[row]) - np.maximum(open_days[place], begin[row])
    shifted = open_days[place - lookback[row] + 1] - open_days[place - lookback[row]]
    is_shifted = coupons["observation_shift"].eq_missing("yes").to_numpy()[row]
    basis = (
        coupons["index_day_count"]
        .fill_null(coupons["day_count"])
        .replace_strict(BASES, return_dtype=pl.Float64)
        .to_numpy()[row]
    )
    fixed_on, last = open_days[observed], open_days[observed + 1]
    accrual = np.where(is_shifted, shifted, own) / basis
    return Resets(
        column(coupons, "coupon")[row], fixed_on, fixed_on, last, (last - fixed_on) / basis, accrual
    )


def _of_terms(coupons: pl.DataFrame, market: Market) -> Resets:
    terms = Schedules(
        days(coupons["begin"]),
        days(coupons["scheduled"]),
        coupons.select(legs.step("index_tenor")).to_series().to_numpy(),
        market.calendars.ids(coupons["calendar"]),
        legs.codes(coupons["roll"], ROLLS),
        end_of_month=0,
        adjust_accrual=1 - legs.codes(coupons["adjust_accrual"], ("yes", "no")),
        payment_days=0,
        day_count=legs.codes(coupons["day_count"], DAY_COUNTS),
        roll_day=column(coupons, "cycle_day"),
    )
    found = live_periods(terms, market.calendars, int(terms.start.min(initial=NEVER)) - 1)
    fixing = fixing_periods(coupons, found.owner, found.begin, found.end, found.accrual, market)
    return Resets(column(coupons, "coupon")[found.owner], *fixing, found.accrual)


def past_rates(coupons: pl.DataFrame, resets: Resets, market: Market) -> tuple[np.ndarray, Floats]:
    """The places of the resets that have fixed, and their rates; NaN where a fixing is missing."""
    due = np.flatnonzero(resets.fixed_on <= market.today)
    own = coupons.select("projection", IS_OVERNIGHT)[resets.coupon[due]]
    rates = market.fixing(own["projection"], resets.fixed_on[due])
    # Today's term rate may not be out yet, and today's overnight rate never is.
    is_fixed = (resets.fixed_on[due] < market.today) | ~(np.isnan(rates) | column(own, "overnight"))
    return due[is_fixed], rates[is_fixed]


def positions(
    coupons: pl.DataFrame, amount: pl.Expr, *, as_options: bool = False
) -> list[Positions]:
    """`amount` times the index's interest, with the margin `rate` where that compounds."""
    margin = pl.when(MARGIN_COMPOUNDS).then("rate").fill_null(0.0)
    length = (pl.col("end") - pl.col("begin")).dt.total_days()
    table = coupons.select(
        "trade",
        *KEYS,
        *(OPTION if as_options else ()),
        quantity=sized(coupons, amount),
        margin=margin,
        size=pl.when(IS_OVERNIGHT).then(length.log(2).round()).otherwise(0),
    )
    return [
        Positions(_pricer(size, as_options), some.drop("size"))
        for (size,), some in table.group_by("size", maintain_order=True)
    ]


@cache
def _pricer(size: float, is_option: bool) -> Pricer:
    """One for each power of two in a coupon's days, since resets are padded to the most."""
    return Pricer(
        lambda coupons, market: _terms(coupons, market),
        kernel.reset_coupons,
        is_linear=not is_option,
    )


def _terms(coupons: pl.DataFrame, market: Market) -> list[Term]:
    resets, accrual = resets_of(coupons, market), column(coupons, "accrual")
    padded, first, last = _padded(coupons, resets, market)
    knots = market.knots(coupons["projection"], first, last)
    covered = np.bincount(resets.coupon, resets.accrual, len(coupons))
    flags = coupons.select(
        compounds=pl.col("averaging").ne_missing("simple"),
        earns_margin=pl.col("compounding").eq_missing("straight"),
        scale=accrual / np.where(covered, covered, np.inf),
        is_log_linear=market.of_curves(coupons["projection"], "is_log_linear"),
    )
    terms = np.zeros((len(coupons), len(kernel.TERMS)))
    terms[:, : flags.width] = flags.cast(pl.Float64).to_numpy()
    rates, nothing = (
        market.quote(coupons["projection"], knots),
        market.quote(coupons["projection"].clear(len(coupons))),
    )
    arrays = (knots - market.today).astype(float), padded, terms
    if "strike" not in coupons:
        return [discounting(coupons, market), rates, nothing, *arrays]

    def forward() -> Floats:
        interest = np.empty((len(coupons), 1))
        kernel.reset_coupons(
            market.levels.reshape(-1, 1), nothing, rates, nothing, *arrays, interest
        )
        return interest[:, 0] / np.where(accrual, accrual, np.inf)

    volatility = normal_volatility(coupons, "expiry", forward, market)
    terms[:, kernel.SIGN], terms[:, kernel.HURDLE] = (
        signs(coupons),
        column(coupons, "strike") * accrual,
    )
    deviation = volatility.times(accrual * np.sqrt(column(coupons, "variance_years")))
    return [discounting(coupons, market), rates, deviation, *arrays]


def _padded(coupons: pl.DataFrame, resets: Resets, market: Market) -> tuple[np.ndarray, Days, Days]:
    """As the kernel takes them; and the first and last day that each coupon projects."""
    fields, (fixed, rates) = (
        np.zeros((len(kernel.FIELDS), len(resets.coupon))),
        past_rates(coupons, resets, market),
    )
    fields[kernel.FROM], fields[kernel.TO] = resets.first - market.today, resets.last - market.today
    fields[kernel.WEIGHT] = resets.accrual / resets.index_accrual
    fields[kernel.WEIGHT, fixed], fields[kernel.KNOWN, fixed] = 0.0, rates * resets.accrual[fixed]
    fields[kernel.MARGIN] = column(coupons, "margin")[resets.coupon] * resets.accrual
    place = places_within(resets.coupon)
    padded = np.zeros((len(coupons), place.max(initial=0) + 1, len(fields)))
    padded[resets.coupon, place] = fields.T
    is_open = padded[..., kernel.WEIGHT] != 0
    last = np.where(is_open, padded[..., kernel.TO], 0).max(axis=1)
    first = np.where(is_open, padded[..., kernel.FROM], last[:, None]).min(axis=1)
    return padded, (first + market.today).astype(np.int32), (last + market.today).astype(np.int32)
