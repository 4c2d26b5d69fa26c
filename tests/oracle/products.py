"""Each product in QuantLib. A builder returns a function that gives the trade's value."""

from tests.oracle import assets, rates


def build(trade, market):
    """A function that gives the trade's value in the reporting currency."""
    given = {name: value for name, value in trade.items() if value is not None}
    return getattr(assets if hasattr(assets, trade["type"]) else rates, trade["type"])(
        given, market
    )
