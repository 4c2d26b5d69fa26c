"""Inflation-linked bond: a bond whose every payment is multiplied by a price index over
`base_index`. `rate` and `clean_price` are real."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import projected
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products import bond
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating_faults, inflation, legs, prices
from riskgrid.book.products.parts.bullets import drawings_as_legs
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import Claim, Fault, LikelySlip
from riskgrid.columns import Rare
from riskgrid.dates.civil import Days, from_month_and_day, month_and_day
from riskgrid.grouping import add
from riskgrid.market.market import Market, days
from riskgrid_kernels.jit import Floats

INDEX = ("inflation", "lag_months", "base_index", "index_interpolation")
COLUMNS = (
    *inflation.COLUMNS,
    Rare("base_index", "number", required=True, positive=True),
    Rare("index_interpolation", required=True, choices=("daily", "monthly")),
)
USUAL_RATIOS = (0.7, 20)


def indexed(rows: pl.DataFrame, dates: Days, market: Market) -> pl.DataFrame:
    """`inflation.observed`, with each one's `place` in `rows` and its `ratio` to the base. A daily
    index has two, between which it moves evenly through the month."""
    month, day = month_and_day(dates)
    share = (day - 1) / (from_month_and_day(month + 1, 1) - from_month_and_day(month, 1))
    share *= (rows["index_interpolation"] == "daily").to_numpy()
    parts = (
        inflation.observed(rows, dates, market, later)
        .with_row_index("place")
        .with_columns(ratio=pl.col("level") * weight / rows["base_index"])
        .filter(weight > 0)
        for later, weight in enumerate((1 - share, share))
    )
    return pl.concat(parts)


def leg_of(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, **{name: name for name in INDEX})


def _payments(leg: pl.DataFrame, market: Market) -> tuple[pl.DataFrame, pl.DataFrame]:
    periods = legs.periods(leg, market, *INDEX).with_columns(real=legs.COUPON + legs.REPAID)
    return periods, indexed(periods, days(periods["end"]), market)


def flows(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return _leg_flows(leg_of(trades), market)


def _leg_flows(leg: pl.DataFrame, market: Market) -> list[Positions]:
    periods, index = _payments(leg, market)
    each = periods[index["place"]].hstack(index["ratio", "grown_to"])
    return [
        projected(
            each,
            pl.col("real") * pl.col("ratio"),
            "pay",
            "inflation",
            pl.lit(market.as_of),
            "grown_to",
        )
    ]


def ratios_today(trades: pl.DataFrame, market: Market) -> Floats:
    index = indexed(trades, np.full(len(trades), market.today), market)
    growth = np.exp(market.value_today(market.accrued(index["inflation"], index["grown_to"])))
    return add(column(index, "place"), column(index, "ratio") * growth, len(trades))


def at_price(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    def dirty(units: pl.DataFrame, market: Market) -> Floats:
        return prices.fixed_dirty(units, market) * ratios_today(units, market)

    return prices.with_own_spreads(trades, market, flows, dirty)


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return flows(at_price(trades, market), market)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield floating_faults.currency_fault("index")
    known = trades.drop_nulls("inflation")
    needed = pl.concat(
        [
            _payments(leg_of(known), market)[1],
            indexed(known, np.full(len(known), market.today), market),
        ]
    )
    yield floating_faults.missing_fixings(
        needed.filter(pl.col("level").is_nan()), "inflation", "month", "index"
    )


def doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from prices.bond_doubts(trades, market)
    ratios = pl.Series(ratios_today(trades, market)).fill_nan(1.0)
    yield LikelySlip(
        "base_index",
        ~ratios.is_between(*USUAL_RATIOS),
        "is far from the index today; is it on another base?",
    )


def indexed_face(trades: pl.DataFrame, market: Market) -> pl.Expr:
    return pl.col("quantity") * ratios_today(trades, market)


def _grown_flows(grown: pl.DataFrame, market: Market) -> list[Positions]:
    """Of a leg whose `quantity` has been indexed up to today, by `growth`."""
    return _leg_flows(grown.with_columns(pl.col("quantity") / pl.col("growth")), market)


def _drawings(bullets: pl.DataFrame, market: Market) -> list[Positions]:
    return _grown_flows(drawings_as_legs(bullets), market)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    leg = leg_of(at_price(trades, market)).with_columns(growth=ratios_today(trades, market))
    grown = leg.with_columns(pl.col("quantity") * pl.col("growth"))
    yield debt.fixed_debt(grown, market, _grown_flows, _drawings, issue=debt.issue(grown, *INDEX))


PRODUCT = replace(
    bond.PRODUCT,
    type="inflation_bond",
    columns=(*bond.COLUMNS, *COLUMNS),
    reads=lambda market: [*bond.READS, inflation.READ],
    positions=positions,
    faults=faults,
    cost=legs.cost_by_period(3 * legs.COST_OF_A_FLOW),
    claim=Claim(indexed_face),
    notionals=notionals,
    doubts=doubts,
)
