"""Bond future, as a forward on its cheapest-to-deliver bond for delivery on `maturity`.

`quantity` is face value, and `strike` the last settlement price per 100.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.columns import Column
from riskgrid.dates.day_count import DAY_COUNTS, year_fractions
from riskgrid.instruments import bond
from riskgrid.instruments.parts import legs
from riskgrid.instruments.product import MATURITY, STRIKE, UNDERLYING, Credit, Fault, Product
from riskgrid.market.market import Market, days
from riskgrid.pricers.linear import payments, projected
from riskgrid.pricers.pricer import Positions, column

COLUMNS = (
    MATURITY,
    STRIKE,
    Column("conversion_factor", "number", positive=True),
    Column("bond_maturity", "date"),
    legs.START,
    legs.RATE,
    legs.FREQUENCY,
    legs.DAY_COUNT,
    legs.flag("end_of_month"),
    UNDERLYING.optional(),
)
FACE = pl.col("quantity") / pl.col("conversion_factor")
SETTLED = pl.col("quantity") * pl.col("strike") / 100


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    leg = legs.leg(trades, quantity=FACE, maturity="bond_maturity", delivery="maturity")
    delivered = legs.periods(leg, market, "delivery", "day_count").filter(
        pl.col("pay") > pl.col("delivery")
    )
    running = delivered.filter(pl.col("row").is_first_distinct())
    begin, end, delivery = (days(running[name]) for name in ("begin", "end", "delivery"))
    days_a_year = (end - begin) / column(running, "accrual")  # only ACT/ACT ICMA uses it
    accrued = year_fractions(
        legs.codes(running["day_count"], DAY_COUNTS), begin, delivery, days_a_year
    )

    today = pl.lit(market.as_of)
    return [
        projected(delivered, legs.COUPON + legs.REPAID, "pay", "discount", today, "delivery"),
        payments(
            running.with_columns(accrual=accrued), -legs.COUPON, today, discount=None, spread=None
        ),
        payments(trades, -SETTLED, today, discount=None, spread=None),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    delivery = pl.col("maturity")
    yield Fault("start", pl.col("start") > delivery, "the bond starts after delivery")
    yield Fault(
        "bond_maturity", pl.col("bond_maturity") <= delivery, "the bond matures by delivery"
    )
    yield Fault("strike", pl.col("strike") < 2, "give a price per 100 of face value")


PRODUCT = Product(
    "bond_future",
    COLUMNS,
    lambda market: bond.READS,
    positions,
    faults,
    cost=2.0,
    at_default=lambda trades, market: Credit("spread", FACE, FACE - SETTLED),
)
