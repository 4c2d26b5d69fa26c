"""Constant-maturity coupons: each pays `cms_gearing` times the swap rate of `cms_tenor`, plus
`rate`, within any `cms_cap` and `cms_floor`. The rate is fixed at its period's beginning.

A positive `quantity` receives them; in a `cms_swap`, against the floating `index` plus `margin`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import polars as pl

from riskgrid.book.pricers.hull_white import durations
from riskgrid.book.pricers.linear import discounting, payments
from riskgrid.book.pricers.normal import places_within, whole_leg
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, by_position, column
from riskgrid.book.products import swap
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import calls, debt, floating, floating_faults, legs, rare
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import Booking, BuiltIn, Fault, read
from riskgrid.columns import Rare, term
from riskgrid.dates.civil import add_months
from riskgrid.market.market import Market, days
from riskgrid_kernels.dates import UNADJUSTED
from riskgrid_kernels.replication import swap_rates

CELLS, REACH = 64, 6.0  # of the smile; in deviations either way
TENORS = tuple(f"{years}Y" for years in range(1, 51))
OF_THE_SWAP = ("cms_tenor", "cms_frequency", "cms_day_count", "calendar", "roll")
COLUMNS = (
    *(*legs.SCHEDULE, legs.RATE.optional(), floating.FIXING_DAYS, calls.MEAN_REVERSION),
    *(floating.index_columns()[0], floating.DISCOUNT_CURVE),
    Rare("cms_tenor", required=True, choices=TENORS),
    Rare("cms_frequency", required=True, choices=("3M", "6M", "12M", "1Y")),
    Rare("cms_day_count", required=True, choices=legs.DAY_COUNT.choices),
    *(
        Rare("cms_gearing", "number", between=(-20, 20)),
        rare.rate("cms_cap"),
        rare.rate("cms_floor"),
    ),
)
YEARS = pl.col("cms_tenor").str.strip_suffix("Y").cast(pl.Int32)
GEARING, MARGIN = pl.col("cms_gearing"), pl.col("rate").fill_null(0.0)
UNITS = pl.col("quantity") * pl.col("accrual")


def terms(coupons: pl.DataFrame, market: Market, has_smile: bool) -> list[Term]:
    """A `strike` makes it a call on the rate."""
    count, years = len(coupons), coupons.select(YEARS).to_series().to_numpy()
    end = pl.Series(add_months(days(coupons["start"]), 12 * years)).cast(pl.Date)
    swaps = coupons.with_row_index("trade").with_columns(
        maturity=end, quantity=1.0, frequency="cms_frequency", day_count="cms_day_count"
    )
    fixed = legs.fixed_leg(legs.leg(swaps, rate=pl.lit(1.0)), market)
    annuity, accruals = whole_leg([fixed], count, market)
    floats, amounts = whole_leg(floating.floating_leg(legs.leg(swaps), market), count, market)
    forward = (amounts * np.exp(market.value_today(floats))).sum(axis=1)
    forward /= (accruals * np.exp(market.value_today(annuity))).sum(axis=1)

    speeds, expiry = column(coupons, "mean_reversion"), market.years(coupons["fixed_on"])
    rows, later = column(fixed.table, "trade").astype(int), np.zeros(accruals.shape)
    later[rows, places_within(rows)] = durations(
        speeds[rows], market.years(fixed.table["pay"]) - expiry[rows]
    )
    paid = by_position(discounting(coupons, market), count)
    paid_later = durations(speeds, market.years(coupons["pay"]) - expiry)
    smile = _smile(coupons, forward, years, CELLS * market.pricing.accuracy * has_smile, market)
    is_call = coupons["strike"].is_not_null().to_numpy()
    return [annuity, accruals, later, floats, amounts, paid, paid_later, *smile, is_call]


def _smile(
    coupons: pl.DataFrame, forward: np.ndarray, years: np.ndarray, cells: int, market: Market
) -> list[Term]:
    """The deviations, and the edges of their cells."""
    fixed_on, root = (
        days(coupons["fixed_on"])[:, None],
        np.sqrt(market.years(coupons["fixed_on"]))[:, None],
    )
    at_the_money = market.quote(coupons["volatility"], fixed_on, years[:, None]).times(root)
    reach = REACH * market.value_today(at_the_money)[:, 0].clip(1e-5)
    first = coupons["strike"].fill_null(pl.Series(forward - reach)).to_numpy()
    ladder = np.linspace(first, np.maximum(first, forward) + reach, 2 * cells + 1, axis=1)
    strikes = np.column_stack([first, ladder[:, 1::2]])
    when, offsets = fixed_on.repeat(cells + 1, 1), strikes - forward[:, None]
    volatilities = market.quote(coupons["volatility"], when, years[:, None], offsets)
    return [volatilities.times(root + 0 * offsets), np.ascontiguousarray(ladder[:, ::2])]


@cache
def pricer(has_smile: bool, is_long: bool) -> Pricer:
    """Long swaps have their own, since each is padded to the longest."""
    return Pricer(partial(terms, has_smile=has_smile), swap_rates)


def _periods(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """With the swap rate's `index`, and what it was `fixed` at; NaN if that is not known."""
    kept = ("projection", "volatility", "mean_reversion", *OF_THE_SWAP)
    own = {name: term(trades, name, pl.Float64) for name in ("cms_cap", "cms_floor")}
    own["cms_gearing"] = term(trades, "cms_gearing", pl.Float64).fill_null(1.0)
    leg = legs.leg(trades, **own, **{name: name for name in kept})
    periods = legs.periods(leg, market, *kept, *own, "fixing_days")
    lags, ids = (
        periods["fixing_days"].fill_null(0).to_numpy(),
        market.calendars.ids(periods["calendar"]),
    )
    fixed_on = market.calendars.moved(ids, days(periods["begin"]), UNADJUSTED, -lags)
    index = periods["projection"].cast(pl.String) + "/" + periods["cms_tenor"]
    return periods.with_columns(
        *legs.date_columns(fixed_on=fixed_on), index=index, fixed=market.fixing(index, fixed_on)
    )


def _rates(
    periods: pl.DataFrame, units: pl.Expr, strike: pl.Expr, market: Market
) -> Iterator[Positions]:
    curves = ("currency", "discount", "spread", "projection", "volatility")
    table = periods.select(
        *("trade", *curves, *OF_THE_SWAP, "mean_reversion", "fixed_on", "pay"),
        start="begin",
        strike=strike,
        quantity=units,
    )
    kinds = table.with_columns(
        has_smile=market.has_offsets(table["volatility"]), is_long=YEARS > 10
    )
    for kind, some in kinds.group_by("has_smile", "is_long", maintain_order=True):
        yield Positions(pricer(*kind), some)


def _coupons(periods: pl.DataFrame, market: Market) -> Iterator[Positions]:
    """A coupon between two limits is the one at low rates, and a call spread."""
    is_known = pl.col("fixed").is_not_nan() | (GEARING == 0)
    known = (GEARING * pl.col("fixed").fill_nan(0.0) + MARGIN).clip(
        pl.col("cms_floor").fill_null(-np.inf), pl.col("cms_cap").fill_null(np.inf)
    )
    yield payments(periods.filter(is_known), UNITS * known, "pay")
    periods = periods.filter(~is_known)
    at_low_rates = pl.when(GEARING > 0).then("cms_floor").otherwise("cms_cap")
    at_high_rates = pl.when(GEARING > 0).then("cms_cap").otherwise("cms_floor")
    yield payments(periods, UNITS * at_low_rates.fill_null(MARGIN), "pay")
    yield from _rates(periods, UNITS * GEARING, (at_low_rates - MARGIN) / GEARING, market)
    limited = periods.filter(at_high_rates.is_not_null())
    yield from _rates(limited, -UNITS * GEARING, (at_high_rates - MARGIN) / GEARING, market)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    yield from _coupons(_periods(trades, market), market)
    if "float_frequency" in trades:
        yield from floating.floating_leg(swap.paid_leg(trades), market)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))
    cap, floor = (term(trades, name, pl.Float64) for name in ("cms_cap", "cms_floor"))
    yield Fault("cms_floor", floor > cap, "is above the cap")
    periods = _periods(trades.drop_nulls("projection"), market)
    lacking = periods.filter(pl.col("fixed").is_nan(), pl.col("fixed_on") < market.as_of)
    yield floating_faults.missing_fixings(lacking, "index", "fixed_on", "cms_tenor")
    if "float_frequency" in trades:
        yield from floating_faults.leg_faults(swap.paid_leg(trades), market)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """Each coupon is an option on its own swap, and the floating coupons are debt."""
    periods = _periods(trades, market).with_row_index("key")
    end = pl.col("begin").dt.offset_by(pl.format("{}y", YEARS))
    begin = pl.max_horizontal("begin", pl.lit(market.as_of))
    table = legs_table(periods, "key", begin=begin, date=end, coupon=MARGIN, notional=UNITS)
    yield NotionalLegs(
        "rate_option", table, list(_coupons(periods.with_columns(trade="key"), market))
    )
    if "float_frequency" in trades:
        paid = swap.paid_leg(trades)
        yield from debt.swap_leg(paid, market)
        yield debt.fixed_debt(legs.leg(trades, rate=pl.lit(0.0)), market, drawn=None, name=None)


LEG = BuiltIn(
    "cms_leg",
    COLUMNS,
    lambda market: [*swap.READS, read("volatility", "IRVOL", "currency")],
    positions,
    faults,
    cost=legs.cost_by_period(60),
    ends=legs.last_payment,
    residual_risk="other",
    notionals=notionals,
    booking=Booking("otc"),
    claim=None,
)
SWAP = replace(
    LEG,
    type="cms_swap",
    columns=(*COLUMNS, *swap.FLOAT_SCHEDULE, *floating.index_columns()[1:], floating.MARGIN),
)
