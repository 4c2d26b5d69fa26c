"""Fixed-rate bond: the dirty value of face `quantity`, over an optional issuer spread."""

import numpy as np
import polars as pl

from riskgrid.book.products.parts import debt, legs
from riskgrid.book.products.parts.amortisation import outstanding
from riskgrid.book.products.product import UNDERLYING, Booking, Credit, Product, read
from riskgrid.market.market import Market


def at_default(trades: pl.DataFrame, market: Market) -> Credit:
    count = len(trades)
    face = trades["quantity"] * outstanding(
        trades["amortisation"], np.arange(count), np.full(count, market.today)
    )
    return Credit("spread", face, face)


READS = (read("discount", "IR", "currency"), read("spread", "CS", "underlying"))
PRODUCT = Product(
    "bond",
    columns=(*legs.SCHEDULE, legs.RATE, UNDERLYING.optional()),
    reads=lambda market: READS,
    positions=lambda trades, market: [
        legs.fixed_leg(legs.leg(trades), market, with_principal=True)
    ],
    faults=legs.schedule_faults,
    cost=legs.cost_by_period(legs.COST_OF_A_FLOW),
    at_default=at_default,
    ends=legs.last_payment,
    notionals=lambda trades, market: [
        debt.fixed_debt(legs.leg(trades), market, issue=debt.issue())
    ],
    booking=Booking("cash", "credit"),
)
