"""A default swap under the ISDA standard model.

A date stands for the end of its day, so a period's risk runs from the day before it begins to the
day before it is paid. Rates are constant between knots: those days, and the curves' pillars.
"""

import numpy as np
import polars as pl

from riskgrid.book.pricers.credit import AT_DEFAULT
from riskgrid.book.pricers.linear import if_surviving
from riskgrid.book.pricers.pricer import Positions, column
from riskgrid.book.products.parts import legs
from riskgrid.dates.civil import from_month_and_day, month_and_day
from riskgrid.market.market import Market, days
from riskgrid.market.quotes.standard_cds import ROLL_DAY

NODE_LAG = 5  # days; a pillar is fewer than this after the maturity of its contract


def positions(leg: pl.DataFrame, market: Market) -> list[Positions]:
    periods = legs.periods(leg, market, "credit", "recovery", "day_count", "calendar", "maturity")
    # The last period ends on the maturity itself, however that rolls, and includes it.
    is_last, pay = periods.select(~legs.CONTINUES).to_series().to_numpy(), days(periods["pay"])
    maturity = days(periods["maturity"])
    end = np.where(is_last, maturity + 1, days(periods["end"]))
    dates = legs.date_columns(
        end=end, observed=pay - 1, protected_to=np.where(is_last, maturity, pay - 1)
    )
    periods = periods.with_columns(
        dates, accrual=legs.fractions(periods, days(periods["begin"]), end, market)
    )
    return [
        if_surviving(periods, -legs.COUPON, "pay", "observed"),
        Positions(AT_DEFAULT, _spans(periods, market)),
    ]


def _spans(periods: pl.DataFrame, market: Market) -> pl.DataFrame:
    begin, observed, protected_to = (
        days(periods[name]) for name in ("begin", "observed", "protected_to")
    )
    first, last = (
        np.maximum(begin - 1, market.today),
        np.maximum(observed, protected_to).clip(market.today),
    )
    nodes = market.knots(periods["credit"], first, last + NODE_LAG)
    # The maturities of the curve's own contracts, each a few days before its pillar.
    maturities = from_month_and_day(month_and_day(nodes)[0], ROLL_DAY)
    maturities = np.where(
        (nodes > first[:, None]) & (nodes < last[:, None] + NODE_LAG), maturities, nodes
    )
    knots = np.column_stack(
        [nodes, maturities, market.knots(periods["discount"], first, last), observed, protected_to]
    )
    knots = np.sort(knots.clip(first[:, None], last[:, None]), axis=1)
    row, place = np.nonzero(np.diff(knots, axis=1))
    start, stop = knots[row, place], knots[row, place + 1]

    daily = periods.select(
        pl.col("rate") * pl.col("accrual") / (pl.col("end") - pl.col("begin")).dt.total_days()
    )
    premium = daily.to_series().to_numpy()[row] * (stop <= observed[row])
    loss = (1 - column(periods, "recovery")[row]) * (stop <= protected_to[row])
    accrued = start - (begin[row] - 1) + 0.5  # the model has a default fall half a day late
    spans = periods["trade", "quantity", "currency", "discount", "credit", "recovery"][row]
    return spans.with_columns(
        legs.date_columns(first=start, last=stop),
        payment=loss - premium * accrued,
        rise=-premium * (stop - start),
    )
