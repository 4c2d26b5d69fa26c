"""Options on the floating rate of each period: a cap or a floor by itself, or within a coupon."""

import polars as pl

from riskgrid.book.pricers.normal import CAPLET
from riskgrid.book.pricers.pricer import Positions, sized
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import legs, resets
from riskgrid.book.products.parts.index import IS_OVERNIGHT
from riskgrid.columns import term
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.market.market import Market

ACCRUAL, INDEX_ACCRUAL = pl.col("accrual"), pl.col("index_accrual")
# The coupon's interest over the index's own. Either may be zero under 30/360.
SCALE = pl.when(ACCRUAL != INDEX_ACCRUAL).then(ACCRUAL / INDEX_ACCRUAL).otherwise(1.0)
PERIOD = ("pay", "projected_from", "projected_to", "index_accrual", "growth")


def with_expiries(periods: pl.DataFrame, market: Market) -> pl.DataFrame:
    """With `expiry`, the `years` of the rate's tenor, and how long its volatility acts.

    A compounded or averaged rate is known bit by bit, so its volatility falls to zero through the
    period (Lyashenko and Mercurio, 2019).
    """

    def years(date: str) -> pl.Expr:
        return (pl.col(date) - market.as_of).dt.total_days() / DAYS_A_YEAR

    begin, end = years("begin"), years("end")
    fading = (end.clip(0) - begin.clip(0)) ** 3 / (3 * (end - begin) ** 2)
    is_gradual = IS_OVERNIGHT | term(periods, "has_resets", pl.Boolean).fill_null(False)
    step = pl.coalesce(pl.when(~is_gradual).then(legs.step(term(periods, "index_tenor"))), "step")
    tenor = pl.when(step < 0).then(-step / DAYS_A_YEAR).when(step <= 12).then(step / 12)
    return periods.with_columns(
        expiry=pl.when(is_gradual).then("end").otherwise("fixed_on"),
        years=tenor.otherwise(end - begin),
        variance_years=pl.when(is_gradual)
        .then(begin.clip(0) + fading)
        .otherwise(years("fixed_on").clip(0)),
    )


def of_coupons(coupons: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The holder of a coupon has sold its cap, and bought its floor. Each limits the whole rate."""
    gearing, margin = pl.col("gearing").fill_null(1.0), pl.col("rate").fill_null(0.0)
    options = (
        coupons.drop_nulls(limit).with_columns(
            quantity=held * gearing.abs() * pl.col("quantity"),
            strike=(pl.col(limit) - margin) / gearing,
            call_put=pl.when(held * gearing < 0).then(pl.lit("call")).otherwise(pl.lit("put")),
        )
        for limit, held in (("coupon_cap", -1), ("coupon_floor", 1))
    )
    return with_expiries(pl.concat(options), market)


def positions(options: pl.DataFrame) -> list[Positions]:
    """`options` have their expiries."""
    many = []
    if "has_resets" in options:
        many = resets.positions(options.filter("has_resets"), pl.col("quantity"), as_options=True)
        options = options.filter(~pl.col("has_resets"))
    curves = ("currency", "discount", "spread", "projection")
    table = options.select(
        "trade",
        *curves,
        *PERIOD,
        *resets.OPTION,
        quantity=sized(options, pl.col("quantity") * SCALE),
    )
    # Neighbours on one period share their forward and discount factor.
    ordered = table.sort("currency", "projected_to", "projected_from", maintain_order=True)
    return [Positions(CAPLET, ordered), *many]


def notionals(options: pl.DataFrame) -> NotionalLegs:
    """Each caplet is an option of its own (A.5.5)."""
    options = options.with_row_index("key")
    table = legs_table(
        options, "key", begin="begin", date="end", coupon="strike", notional="quantity"
    )
    return NotionalLegs("rate_option", table, positions(options.with_columns(trade="key")))
