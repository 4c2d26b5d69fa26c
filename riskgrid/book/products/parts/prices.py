"""A bond's own spread, solved from today's clean price and then held."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.pricer import Positions, column, values_today
from riskgrid.book.products.parts import caplets, floating, legs
from riskgrid.book.products.parts.schedule_faults import month_end_doubts
from riskgrid.book.products.product import Fault, LikelySlip
from riskgrid.columns import Field, is_given
from riskgrid.grouping import add
from riskgrid.market.market import Market
from riskgrid_kernels.jit import Floats

STEPS, TOLERANCE = 12, 1e-11  # of Newton's method, on the logarithm of the price
USUAL_PRICES = (2, 500)
Flows = Callable[[pl.DataFrame, Market], Iterable[Positions]]
Dirty = Callable[[pl.DataFrame, Market], Floats]


def with_own_spreads(
    trades: pl.DataFrame, market: Market, flows: Flows, dirty: Dirty
) -> pl.DataFrame:
    """With `own_spread`, which is continuous; NaN where none gives the price.

    `flows` and `dirty` are given the trades with a price, as one unit each and numbered from zero.
    """
    if not is_given(trades, "clean_price"):
        return trades
    places = trades["clean_price"].is_not_null().arg_true()
    units = trades[places].drop("trade").with_row_index("trade").with_columns(quantity=1.0)
    # With a spread of zero, each payment stays on its own date.
    parts = list(flows(units.with_columns(own_spread=0.0), market))
    owner = np.concatenate([column(own.table, "trade") for own in parts])
    years = np.concatenate([market.years(own.table["pay"]) for own in parts])
    values = np.concatenate([values_today(own, market) for own in parts])
    spreads = _solved(owner, years, values, dirty(units, market))
    return trades.with_columns(
        pl.Series("own_spread", dtype=pl.Float64).clear(len(trades)).scatter(places, spreads)
    )


def _solved(owner: np.ndarray, years: Floats, values: Floats, prices: Floats) -> Floats:
    spreads = np.zeros(len(prices))
    with np.errstate(all="ignore"):
        for _ in range(STEPS):
            each = values * np.exp(-spreads[owner] * years)
            worth = add(owner, each, len(prices))
            error = np.log(worth / prices)
            spreads += error * worth / add(owner, each * years, len(prices))
    return np.where(abs(error) < TOLERANCE, spreads, np.nan)


def fixed_accrued(leg: pl.DataFrame, when: Field, market: Market) -> pl.DataFrame:
    """By row of the leg: the `face` outstanding, and `accrued`, which is negative ex-dividend."""
    cum_dividend = leg.drop("ex_dividend_days", strict=False).with_columns(when=when)
    whole = legs.periods(cum_dividend, market, "when")
    so_far = legs.periods(cum_dividend.with_columns(accrue_to="when"), market)
    is_due = whole["pay"] > whole["when"]
    interest = so_far.select(legs.COUPON).to_series().to_numpy()
    if "ex_dividend_days" in leg:
        is_gone = legs.ex_dates(whole, leg, market) <= whole["when"].to_physical().to_numpy()
        interest = interest - is_gone * whole.select(legs.COUPON).to_series().to_numpy()
    due = whole.with_columns(interest=interest).filter(is_due)
    rows, is_first = column(due, "row"), due["row"].is_first_distinct().to_numpy()
    return pl.DataFrame(
        {
            "accrued": add(rows, column(due, "interest"), len(leg)),
            "face": add(rows, column(due, "quantity") * is_first, len(leg)),
        }
    )


def fixed_dirty(units: pl.DataFrame, market: Market) -> Floats:
    found = fixed_accrued(legs.leg(units), pl.lit(market.as_of), market)
    return (units["clean_price"] / 100 * found["face"] + found["accrued"]).to_numpy()


def floating_dirty(leg: pl.DataFrame, prices: pl.Series, market: Market) -> Floats:
    running = legs.periods(leg, market).filter(pl.col("row").is_first_distinct())
    dirty = (
        prices.to_numpy() / 100 * add(column(running, "row"), column(running, "quantity"), len(leg))
    )
    undiscounted = leg.with_columns(
        pl.when(False).then(pl.col("discount", "spread")).name.keep(),
        accrue_to=pl.lit(market.as_of),
    )
    so_far = floating.coupons(undiscounted, market)
    options = caplets.of_coupons(so_far, market).with_columns(variance_years=0.0)
    for own in (*floating.interest(so_far), *caplets.positions(options)):
        dirty += add(column(own.table, "trade"), values_today(own, market), len(leg))
    return dirty


def coupon_date_doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from month_end_doubts(trades, market)
    if "ex_dividend_days" in trades:
        is_bare = pl.col("calendar").is_null() & (pl.col("ex_dividend_days") > 0)
        yield Fault("ex_dividend_days", is_bare, "counts weekdays, since there is no calendar")


def bond_doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from coupon_date_doubts(trades, market)
    if "clean_price" in trades:
        message = "is read as a price per 100 of face value, and is far from that"
        yield LikelySlip("clean_price", ~pl.col("clean_price").is_between(*USUAL_PRICES), message)
