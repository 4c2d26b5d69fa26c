"""QuantLib's view of a market, following a dictionary of factor levels."""

from collections import defaultdict

import numpy as np
import QuantLib as ql

TIME = ql.Actual365Fixed()


def date(value):
    return ql.Date(value.day, value.month, value.year)


def curve_of(factor):
    return "/".join(factor.split("/")[:2])


def second_axis(factor):
    text = [*factor.split("/"), "", "", "100%"][3] or "100%"
    return float(text[:-1]) / {"%": 100, "M": 12, "Y": 1}[text[-1]]


class Market:
    """Hands out QuantLib quotes and curves, and notes which curves were asked for."""

    def __init__(self, as_of, currency, levels, fixings=()):
        self.today = ql.Settings.instance().evaluationDate = date(as_of)
        self.currency = currency
        self.levels = dict(levels)
        self.points = defaultdict(list)
        for factor in levels:
            self.points[curve_of(factor)].append(factor)
        self.asked = set()
        self._updates, self._yields = [], {}
        self.fixings = defaultdict(dict)
        for index, day, value in fixings:
            self.fixings[index][date(day)] = value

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
        self.asked.update(curves)
        self._updates.append((curves, update))
        update()

    def quote(self, curves, value):
        quote = ql.SimpleQuote(0.0)
        self.follow(curves, lambda: quote.setValue(float(value())))
        return ql.QuoteHandle(quote)

    def pillar(self, factor):
        tenor = [*factor.split("/"), "0D"][2]
        return (self.today + ql.Period(tenor)).serialNumber()

    def interpolator(self, curve, across=1.0):
        """Across each expiry's own points first, and then between expiries."""
        slices = defaultdict(list)
        for factor in self.points[curve]:
            slices[self.pillar(factor)].append((second_axis(factor), factor))
        pillars = sorted(slices)
        points = [list(zip(*sorted(slices[day]), strict=True)) for day in pillars]

        def on_expiry(xs, names):
            if len(names) == 1:
                return self.levels[names[0]]
            return np.interp(across, xs, [self.levels[f] for f in names])

        def level(days):
            return np.interp(days, pillars, [on_expiry(*own) for own in points])

        return level

    def point(self, curve, when=None, across=1.0):
        level, day = self.interpolator(curve, across), (when or self.today).serialNumber()
        return self.quote([curve], lambda: level(day))

    def present(self, *curves):
        return [curve for curve in curves if self.points.get(curve)]

    def with_basis(self, currency):
        return self.yields(f"IR/{currency}", *self.present(f"XCCY/{currency}"))

    def converted(self, value, size, currency):
        rate = self.fx(currency)
        return lambda: size * value() * rate.value()

    def sized(self, value, trade):
        return self.converted(value, trade["quantity"], trade["currency"])

    def yields(self, *curves):
        """The sum of these zero curves: linear between pillars, and flat outside."""
        self.asked.update(curves)
        if curves in self._yields:
            return self._yields[curves]
        ends = {self.today.serialNumber(), ql.Date.maxDate().serialNumber()}
        days = sorted(ends | {self.pillar(f) for curve in curves for f in self.points[curve]})
        dates, rates = [ql.Date(day) for day in days], [self.interpolator(c) for c in curves]
        handle = self._yields[curves] = ql.RelinkableYieldTermStructureHandle()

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
