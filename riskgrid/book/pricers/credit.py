"""What a default swap pays at default, under the ISDA standard model."""

import polars as pl

from riskgrid.book.pricers.pricer import Pricer, Term, column
from riskgrid.market.market import Market
from riskgrid_kernels.credit import at_default


def _terms(spans: pl.DataFrame, market: Market) -> list[Term]:
    """A span runs from `first` to `last`. Its `payment` grows by `rise` over it."""
    loss = 1 - column(spans, "recovery")  # the spread is the hazard rate times this
    hazards = [
        market.accrued(spans["credit"], spans[day]).times(1 / loss) for day in ("first", "last")
    ]
    rates = [market.accrued(spans["discount"], spans[day]) for day in ("first", "last")]
    start = rates[0].plus(hazards[0]).times(-1.0)
    return [
        start,
        start.plus(rates[1]).plus(hazards[1]),
        hazards[1].plus(hazards[0].times(-1.0)),
        column(spans, "payment"),
        column(spans, "rise"),
    ]


AT_DEFAULT = Pricer(_terms, at_default, is_linear=True, credit_basis="CDS")
