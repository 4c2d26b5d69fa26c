"""Each product in QuantLib. A builder returns a function that gives the trade's value."""

import QuantLib as ql

from tests.oracle import assets, legs, rates


def build(trade, market):
    """A function that gives the trade's value in the reporting currency."""
    given = {name: value for name, value in trade.items() if value is not None}
    value = getattr(assets if hasattr(assets, trade["type"]) else rates, trade["type"])(
        given, market
    )
    if "fee_schedule" not in given:
        return value
    steps = (step.split("=") for step in given["fee_schedule"].split())
    flows = [ql.SimpleCashFlow(float(amount), ql.DateParser.parseISO(day)) for day, amount in steps]
    fees = market.converted(
        legs.discounted(flows, market.yields(f"IR/{trade['currency']}")), 1, trade["currency"]
    )
    return lambda: value() + fees()
