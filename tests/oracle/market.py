"""QuantLib's view of a market, following a dictionary of factor levels."""

from collections import defaultdict

import numpy as np
import QuantLib as ql

TIME = ql.Actual365Fixed()


def date(value):
    return ql.Date(value.day, value.month, value.year)


def curve_of(factor):
    return "/".join(factor.split("/")[:2])


class Market:
    """Hands out QuantLib quotes and curves, and notes which curves were asked for."""

    def __init__(self, as_of, currency, levels):
        self.today = ql.Settings.instance().evaluationDate = date(as_of)
        self.currency = currency
        self.levels = dict(levels)
        self.points = defaultdict(list)
        for factor in levels:
            self.points[curve_of(factor)].append(factor)
        self._updates = []

    @property
    def factors_read(self):
        curves = {curve for read, _ in self._updates for curve in read}
        return sorted(factor for curve in curves for factor in self.points[curve])

    def move(self, levels):
        """Set new levels. Only what depends on them is told, so QuantLib's caches do their work."""
        changed = {curve_of(f) for f, level in levels.items() if level != self.levels[f]}
        self.levels.update(levels)
        for curves, update in self._updates:
            if changed.intersection(curves):
                update()

    def follow(self, curves, update):
        self._updates.append((curves, update))
        update()

    def quote(self, curves, value):
        quote = ql.SimpleQuote(0.0)
        self.follow(curves, lambda: quote.setValue(float(value())))
        return ql.QuoteHandle(quote)

    def pillar(self, factor):
        tenor = [*factor.split("/"), "0D"][2]
        return (self.today + ql.Period(tenor)).serialNumber()

    def interpolator(self, curve):
        factors = sorted(self.points[curve], key=self.pillar)
        pillars = [self.pillar(factor) for factor in factors]
        return lambda days: np.interp(days, pillars, [self.levels[f] for f in factors])

    def point(self, curve, when=None):
        level, day = self.interpolator(curve), (when or self.today).serialNumber()
        return self.quote([curve], lambda: level(day))

    def yields(self, *curves):
        """The sum of these zero curves: linear between pillars, and flat outside."""
        ends = {self.today.serialNumber(), (self.today + ql.Period("110Y")).serialNumber()}
        days = sorted(ends | {self.pillar(f) for curve in curves for f in self.points[curve]})
        dates, rates = [ql.Date(day) for day in days], [self.interpolator(c) for c in curves]
        handle = ql.RelinkableYieldTermStructureHandle()

        def update():
            zeros = sum((rate(days) for rate in rates), np.zeros(len(days)))
            handle.linkTo(ql.ZeroCurve(dates, zeros.tolist(), TIME))

        self.follow(curves, update)
        return handle

    def fx(self, base, quote=None):
        """Crossed through USD, which every pair of the test markets has on one side."""
        quote = quote or self.currency
        legs = [] if base == quote else [(base, 1), (quote, -1)]
        powers = {}
        for code, power in legs:
            if f"FX/{code}USD" in self.levels:
                powers[f"FX/{code}USD"] = power
            elif code != "USD":
                powers[f"FX/USD{code}"] = -power
        return self.quote(
            list(powers), lambda: np.prod([self.levels[f] ** p for f, p in powers.items()])
        )
