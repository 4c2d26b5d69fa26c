"""Fixed-rate bond: the dirty value of face `quantity`, over an optional issuer spread."""

from riskgrid.instruments.parts import legs
from riskgrid.instruments.product import UNDERLYING, Product, read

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
    ends=legs.last_payment,
)
