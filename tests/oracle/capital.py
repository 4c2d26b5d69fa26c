"""P&L by subset, expected shortfall and IMCC, one trade and one scenario at a time."""

import math
import time
from collections import defaultdict
from itertools import pairwise, product

import numpy as np

from tests.oracle.market import Market
from tests.oracle.products import build

HORIZONS = (10, 20, 40, 60, 120)
CLASSES = ("all", "interest_rate", "credit_spread", "equity", "fx", "commodity")
SETS = ("full_current", "reduced_current", "reduced_stressed")
CLASS_OF = dict(zip(("IR", "CS", "EQ", "FX", "CM"), CLASSES[1:], strict=True))


class Revaluation:
    """`history` maps each factor to its levels, ending today.

    `describe(factor)` gives (horizon, is relative, is in the reduced set).
    """

    def __init__(self, as_of, currency, history, describe):
        self.as_of, self.currency, self.history, self.describe = as_of, currency, history, describe
        self.today = {factor: float(levels[-1]) for factor, levels in history.items()}
        self.rows = len(next(iter(history.values())))
        self.pricing_seconds = 0.0  # in QuantLib's pricing calls alone
        self.revaluations = 0

    def trade(self, trade, stress_rows, floor=lambda factor: 0):
        """Its value, and its P&L by (set, class, horizon). Each distinct pattern is priced once."""
        market = Market(self.as_of, self.currency, self.today)
        value = build(trade, market)
        pv, read, cap = value(), market.factors_read, self._cap(trade)
        seen, pnl = {}, {}
        for key in product(SETS, CLASSES, HORIZONS):
            name, risk_class, horizon = key
            rows = stress_rows if name == "reduced_stressed" else range(self.rows - 250, self.rows)
            moved = tuple(
                factor
                for factor in read
                if risk_class in ("all", CLASS_OF[factor[:2]])
                and min(max(self.describe(factor)[0], floor(factor)), cap) >= horizon
                and (name == "full_current" or self.describe(factor)[2])
            )
            if (moved, rows) not in seen:
                seen[moved, rows] = (
                    self._values(market, value, moved, rows, 10) - pv
                    if moved
                    else np.zeros(len(rows))
                )
            pnl[key] = seen[moved, rows]
        return pv, pnl

    def one_day(self, trade):
        market = Market(self.as_of, self.currency, self.today)
        value = build(trade, market)
        pv, rows = value(), range(self.rows - 250, self.rows)
        return self._values(market, value, market.factors_read, rows, 1) - pv

    def _cap(self, trade):
        if not trade.get("maturity"):
            return 120
        days = np.arange(self.as_of, trade["maturity"], dtype="M8[D]") + 1
        return next((horizon for horizon in HORIZONS if horizon >= np.is_busday(days).sum()), 120)

    def _values(self, market, value, moved, rows, lag):
        values = []
        for row in rows:
            market.move({factor: self._shocked(factor, row, lag) for factor in moved})
            started = time.perf_counter()
            values.append(value())
            self.pricing_seconds += time.perf_counter() - started
        self.revaluations += len(rows)
        market.move({factor: self.today[factor] for factor in moved})
        return np.array(values)

    def _shocked(self, factor, row, lag):
        before, after = self.history[factor][row - lag], self.history[factor][row]
        relative = self.describe(factor)[1]
        return (
            self.today[factor] * after / before if relative else self.today[factor] + after - before
        )


def add_up(pnls):
    total = defaultdict(float)
    for pnl in pnls:
        for key, vector in pnl.items():
            total[key] = total[key] + vector
    return total


def shortfall(pnl):
    assert len(pnl) == 250
    worst = sorted(pnl)
    return max(-(sum(worst[:6]) + 0.25 * worst[6]) / 6.25, 0.0)


def liquidity_adjusted(pnl, first=0):
    """ES by class and set, with the stress window starting at scenario `first`."""

    def adjusted(name, risk_class):
        start = first if name == "reduced_stressed" else 0
        squares = (
            shortfall(pnl[name, risk_class, horizon][start : start + 250]) ** 2
            * (horizon - before)
            / 10
            for before, horizon in pairwise((0, *HORIZONS))
        )
        return math.sqrt(sum(squares))

    return {
        risk_class: {name: adjusted(name, risk_class) for name in SETS} for risk_class in CLASSES
    }


def imcc(es):
    def scaled(full_current, reduced_current, reduced_stressed):
        if reduced_current == 0:
            return max(reduced_stressed, full_current)
        return reduced_stressed * max(full_current / reduced_current, 1)

    return 0.5 * sum(scaled(**es[risk_class]) for risk_class in CLASSES)
