"""QuantLib's view of a market, following a dictionary of factor levels."""

import math
from bisect import bisect
from collections import defaultdict
from functools import cache, lru_cache

import numpy as np
import QuantLib as ql

TIME = ql.Actual365Fixed()


@cache
def date(value):
    return ql.Date(value.day, value.month, value.year)


@cache
def curve_of(factor):
    return "/".join(factor.split("/")[:2])


@cache
def day_after(today, tenor):
    return (ql.Date(today) + ql.Period(tenor)).serialNumber()


def second_axis(factor):
    text = [*factor.split("/"), "", "", "100%"][3] or "100%"
    return float(text[:-1]) / {"%": 100, "M": 12, "Y": 1}[text[-1]]


@lru_cache(maxsize=4)
def by_index(fixings):
    found = defaultdict(dict)
    for index, day, value in fixings:
        found[index][date(day)] = value
    return found


def linear(x, xs, values):
    """Flat outside. `values(k)` is at `xs[k]`."""
    right = bisect(xs, x)
    if right in (0, len(xs)):
        return values(min(right, len(xs) - 1))
    share = (x - xs[right - 1]) / (xs[right] - xs[right - 1])
    return (1 - share) * values(right - 1) + share * values(right)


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
        self.fixings = by_index(tuple(map(tuple, fixings)))

    @property
    def factors_read(self):
        curves = {curve for read, _ in self._updates for curve in read}
        return sorted(factor for curve in curves for factor in self.points[curve])

    def move(self, levels):
        """Set new levels. Only what depends on them is told, so QuantLib's caches do their work."""
        levels = {factor: float(level) for factor, level in levels.items()}  # NumPy's are slow
        changed = {curve_of(f) for f, level in levels.items() if level != self.levels[f]}
        self.levels.update(levels)
        for curves, update in self._updates:
            if not changed.isdisjoint(curves):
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
        return day_after(self.today.serialNumber(), [*factor.split("/"), "0D"][2])

    def interpolator(self, curve, across=1.0):
        """Across each expiry's own points first, and then between expiries."""
        slices = defaultdict(list)
        for factor in self.points[curve]:
            slices[self.pillar(factor)].append((second_axis(factor), factor))
        pillars = sorted(slices)
        points = [list(zip(*sorted(slices[day]), strict=True)) for day in pillars]

        if all(len(xs) == 1 for xs, _ in points):
            names = [name for _, (name,) in points]
            return lambda day: linear(day, pillars, lambda k: self.levels[names[k]])

        def on_expiry(place):
            xs, names = points[place]
            return linear(across, xs, lambda k: self.levels[names[k]])

        return lambda day: linear(day, pillars, on_expiry)

    def point(self, curve, when=None, across=1.0):
        level, day = self.interpolator(curve, across), (when or self.today).serialNumber()
        return self.quote([curve], lambda: level(day))

    def points_on(self, curve, days):
        """A list of the curve's levels on these serial days, which follows the market."""
        pillars, names = zip(*sorted((self.pillar(f), f) for f in self.points[curve]), strict=True)
        found = []

        def update():
            found[:] = np.interp(days, pillars, [self.levels[name] for name in names]).tolist()

        if days:
            self.follow([curve], update)
        return found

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
            zeros = [float(sum(rate(day) for rate in rates)) for day in days]
            handle.linkTo(ql.ZeroCurve(dates, zeros, TIME))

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
            list(powers), lambda: math.prod(self.levels[f] ** p for f, p in powers.items())
        )
