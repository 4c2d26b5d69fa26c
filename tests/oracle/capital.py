"""P&L by subset, expected shortfall and IMCC, one trade and one scenario at a time."""

import math
import time
from collections import defaultdict
from functools import cache
from itertools import pairwise, product

import numpy as np
import QuantLib as ql

from tests.oracle import legs
from tests.oracle.market import Market, date, second_axis
from tests.oracle.products import build

HORIZONS = (10, 20, 40, 60, 120)
CLASSES = ("all", "interest_rate", "credit_spread", "equity", "fx", "commodity")
SETS = ("full_current", "reduced_current", "reduced_stressed")
CLASS_OF = dict(zip(("IR", "CS", "EQ", "FX", "CM"), CLASSES[1:], strict=True))
CLASS_OF |= {"XC": "interest_rate", "IN": "interest_rate", "DI": "equity", "RE": "equity"}


class Revaluation:
    """`history` maps each factor to its levels, ending today.

    `describe(factor)` gives (horizon, is relative, is in the reduced set).
    """

    def __init__(self, as_of, currency, history, describe, fixings=()):
        self.as_of, self.currency, self.history, self.describe = as_of, currency, history, describe
        self.today = {factor: float(levels[-1]) for factor, levels in history.items()}
        self.fixings = fixings
        self.rows = len(next(iter(history.values())))
        self.pricing_seconds = 0.0  # in QuantLib's pricing calls alone
        self.revaluations = 0
        self._shocked = cache(self._shocked)

    def book(self, trades, stress_rows, floor=lambda factor: 0):
        """Its value, and its P&L by (set, class, horizon).

        A trade is priced once for each distinct pattern of the factors that it reads.
        """
        market, values, reads = self._build(trades)
        caps, seen, pnl = [self._cap(trade) for trade in trades], {}, {}
        pv, every = sum(value() for value in values), market.factors_read
        current = range(self.rows - 250, self.rows)
        is_searched = stress_rows.start <= current.start and stress_rows.stop == current.stop
        for key in product(reversed(SETS), CLASSES, HORIZONS):
            name, risk_class, horizon = key
            rows = stress_rows if name == "reduced_stressed" else current
            moved = frozenset(
                factor
                for factor in every
                if risk_class in ("all", CLASS_OF[factor[:2]])
                and max(self.describe(factor)[0], floor(factor)) >= horizon
                and (name == "full_current" or self.describe(factor)[2])
            )
            wanted = [
                (i, moved & read, rows)
                for i, read in enumerate(reads)
                if moved & read and caps[i] >= horizon
            ]
            if new := [pattern for pattern in wanted if pattern not in seen]:
                factors = frozenset().union(*(factors for _, factors, _ in new))
                changes = self._changes(market, [values[i] for i, *_ in new], factors, rows, 10)
                seen.update(zip(new, changes, strict=True))
                if is_searched:  # a search ends with the current window
                    ends = zip(new, changes[:, -250:], strict=True)
                    seen.update(((i, read, current), own) for (i, read, _), own in ends)
            pnl[key] = sum((seen[pattern] for pattern in wanted), np.zeros(len(rows)))
        return pv, pnl

    def one_day(self, trades, count=250):
        market, values, _ = self._build(trades)
        rows = range(self.rows - 250, self.rows)[:count]
        return self._changes(market, values, market.factors_read, rows, 1).sum(axis=0)

    def _build(self, trades):
        market, values, reads = Market(self.as_of, self.currency, self.today, self.fixings), [], []
        for trade in trades:
            market.asked.clear()
            values.append(build(trade, market))
            reads.append(
                frozenset(factor for curve in market.asked for factor in market.points[curve])
            )
        return market, values, reads

    def _cap(self, trade):
        if not trade.get("maturity"):
            return 120
        terms = {name: value for name, value in trade.items() if value is not None}
        settles_at_start = (
            trade["type"] in ("fra", "rate_future") and terms.get("overnight") != "yes"
        )
        last = legs.rolled(terms, "start" if settles_at_start else "maturity")
        last = (
            legs.calendar(terms).advance(last, terms["payment_days"], ql.Days)
            if terms.get("payment_days")
            else last
        )
        last = trade["maturity"] if trade["type"] == "swaption" else last.to_date()
        days = np.arange(self.as_of, last, dtype="M8[D]") + 1
        return next((horizon for horizon in HORIZONS if horizon >= np.is_busday(days).sum()), 120)

    def _changes(self, market, values, moved, rows, lag):
        """(trade, scenario). The trades are timed together, so that QuantLib's code runs warm."""
        today, shocked = np.array([value() for value in values]), []
        for row in rows:
            market.move({factor: self._shocked(factor, row, lag) for factor in moved})
            started = time.perf_counter()
            shocked.append([value() for value in values])
            self.pricing_seconds += time.perf_counter() - started
        self.revaluations += len(rows) * len(values)
        market.move({factor: self.today[factor] for factor in moved})
        return (np.array(shocked) - today).T

    def _shocked(self, factor, row, lag):
        before, after = self.history[factor][row - lag], self.history[factor][row]
        relative = self.describe(factor)[1]
        if factor.startswith(("EQVOL", "CMVOL", "FXVOL")):
            after = self._at_the_earlier_strike(factor, row - lag, row)
        return (
            self.today[factor] * after / before if relative else self.today[factor] + after - before
        )

    def _at_the_earlier_strike(self, factor, first, last):
        expiry = factor.split("/")[:3]
        points = sorted((second_axis(f), f) for f in self.history if f.split("/")[:3] == expiry)
        if len(points) == 1:
            return self.history[factor][last]
        strike = second_axis(factor) * self._price(factor, first)
        strikes = [share * self._price(factor, last) for share, _ in points]
        return np.interp(strike, strikes, [self.history[f][last] for _, f in points])

    def _price(self, factor, row):
        kind, name, tenor = factor.split("/")[:3]
        if kind == "FXVOL":
            return self._in_dollars(name[:3], row) / self._in_dollars(name[3:], row)
        if kind == "EQVOL":
            return self.history[f"EQ/{name}"][row]

        def day(tenor):
            return (date(self.as_of) + ql.Period(tenor)).serialNumber()

        curve = (f for f in self.history if f.startswith(f"CM/{name}/"))
        pillars = sorted((day(f.split("/")[2]), self.history[f][row]) for f in curve)
        return np.interp(day(tenor), *zip(*pillars, strict=True))

    def _in_dollars(self, code, row):
        if f"FX/{code}USD" in self.history:
            return self.history[f"FX/{code}USD"][row]
        return 1.0 if code == "USD" else 1 / self.history[f"FX/USD{code}"][row]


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
