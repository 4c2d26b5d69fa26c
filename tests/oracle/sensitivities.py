"""A book's sensitivities by shifting one regulatory risk factor at a time, in QuantLib."""

from collections import defaultdict
from itertools import product

import numpy as np

from tests.oracle.market import Market, curve_of, second_axis
from tests.oracle.products import build
from tests.oracle.standardised import weight

RATES = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y", "15Y", "20Y", "30Y")
FIVE = ("6M", "1Y", "3Y", "5Y", "10Y")
TENORS = {"IR": RATES, "CS": FIVE, "CM": ("0D", *RATES)} | {
    f"{k}VOL": FIVE for k in ("IR", "EQ", "FX", "CM")
}
CLASSES = {"IR": "GIRR", "CS": "CSR_NS", "EQ": "EQ", "CM": "COMM", "FX": "FX"}
OPTIONS = ("option", "cap_floor", "swaption")


def label(tenor):
    return f"{int(tenor[:-1]) / {'D': 365, 'M': 12, 'Y': 1}[tenor[-1]]:g}"


def with_prescribed_curves(levels):
    """Each currency but the dollar has a basis, and each share a repo rate (MAR21.8, 21.12)."""
    curves = {curve_of(factor) for factor in levels}
    bases = {f"XCCY/{curve[3:6]}" for curve in curves if curve.startswith("IR/")} - {"XCCY/USD"}
    repos = {f"REPO/{curve[3:]}" for curve in curves if curve.startswith("EQ/")}
    return levels | {f"{curve}/1Y": 0.0 for curve in sorted((bases | repos) - curves)}


def on_regulatory_pillars(as_of, levels):
    market, finer = Market(as_of, "USD", levels), dict(levels)
    for curve, factors in market.points.items():
        if tenors := TENORS.get(curve.split("/")[0]):
            parts = [[*factor.split("/"), ""][2:4] for factor in factors]
            places = {
                place or "100%" if "VOL" in curve and "IR" not in curve[:2] else place
                for _, place in parts
            }
            places = (places - {""}) | set(FIVE) if curve.startswith("IRVOL") else places
            for factor in factors:
                del finer[factor]
            for tenor, place in product({*tenors, *(tenor for tenor, _ in parts)}, places):
                name = f"{curve}/{tenor}/{place}".rstrip("/")
                finer[name] = float(
                    market.interpolator(curve, second_axis(name))(market.pillar(name))
                )
    return finer


class Shifts:
    """`buckets` gives the bucket of each credit, equity and commodity curve."""

    def __init__(self, trade, as_of, currency, levels, fixings, buckets):
        self.trade, self.buckets, self.levels = trade, buckets, levels
        self.market = Market(as_of, currency, levels, fixings)
        self.value = build(trade, self.market)
        self.today, self.found = self.value(), defaultdict(float)

    def gain(self, changes):
        self.market.move(
            {factor: self.levels[factor] + change for factor, change in changes.items()}
        )
        gain = self.value() - self.today
        self.market.move({factor: self.levels[factor] for factor in changes})
        return gain

    def hat(self, factor, tenors, tenor):
        pillars = [self.market.pillar(f"X/X/{other}") for other in tenors]
        return np.interp(self.market.pillar(factor), pillars, [other == tenor for other in tenors])

    def rows(self):
        """Amounts by (risk_type, qualifier, label1, label2)."""
        curves = sorted({curve_of(factor) for factor in self.market.factors_read})
        for curve in curves:
            kind, name = curve.split("/")
            getattr(self, "vega" if kind.endswith("VOL") else kind.lower())(
                name, self.market.points[curve], kind
            )
        pairs = [curve for curve in curves if curve.startswith("FX/")]
        for code in sorted(
            {pair[i : i + 3] for pair in pairs for i in (3, 6)} - {self.market.currency}
        ):
            self.currency(code, pairs)
        for code in {curve[3:6] for curve in curves if curve.startswith("IR/")}:
            factors = [f for f in self.market.factors_read if f.startswith(f"IR/{code}")]
            delta = sum(
                x
                for (t, q, tenor, _), x in self.found.items()
                if (t, q) == ("GIRR_DELTA", code) and not tenor.isalpha()
            )
            size = weight("GIRR", "CURV", code)
            self.curvature(
                "GIRR", code, size, delta, lambda x, factors=factors: dict.fromkeys(factors, x)
            )
        return self.found

    def curvature(self, risk_class, name, size, delta, changes):
        if self.trade["type"].endswith(OPTIONS):
            for way, shift in (("UP", size), ("DOWN", -size)):
                self.found[f"{risk_class}_CURV", name, way, ""] = -(
                    self.gain(changes(shift)) - shift * delta
                )

    def by_tenor(self, factors, tenors):
        for tenor in tenors:
            yield (
                label(tenor),
                self.gain({f: 1e-4 * self.hat(f, tenors, tenor) for f in factors}) / 1e-4,
            )

    def flat(self, factors):
        return self.gain(dict.fromkeys(factors, 1e-4)) / 1e-4

    def ir(self, name, factors, _):
        self.found.update(
            {("GIRR_DELTA", name[:3], t, name): x for t, x in self.by_tenor(factors, RATES)}
        )

    def cs(self, name, factors, _):
        basis = "CDS" if self.trade["type"] == "cds" else "BOND"
        self.found.update(
            {("CSR_NS_DELTA", name, t, basis): x for t, x in self.by_tenor(factors, FIVE)}
        )

    def inf(self, name, factors, _):
        self.found["GIRR_DELTA", name[:3], "INFL", name] = self.flat(factors)

    def xccy(self, name, factors, _):
        self.found["GIRR_DELTA", name, "XCCY", "USD"] = self.flat(factors)

    def repo(self, name, factors, _):
        self.found["EQ_DELTA", name, "", "REPO"] = self.flat(factors)

    def div(self, *_):
        """Dividends are no risk factor of the standardised approach."""

    fx = div  # shifted by currency, not by pair

    def price(self, name, factors, kind):
        def scaled(shift):
            return {factor: shift * self.levels[factor] for factor in factors}

        delta = self.gain(scaled(0.01)) / 0.01
        self.curvature(
            CLASSES[kind],
            name,
            weight(CLASSES[kind], "CURV", self.buckets[f"{kind}/{name}"]),
            delta,
            scaled,
        )
        return delta

    def eq(self, name, factors, kind):
        self.found["EQ_DELTA", name, "", "SPOT"] = self.price(name, factors, kind)
        self.found["DRC_NS", name, "", "EQUITY"] = -self.gain(
            {factors[0]: (1e-13 - 1) * self.levels[factors[0]]}
        )

    def cm(self, name, factors, kind):
        self.price(name, factors, kind)
        changes, before = dict.fromkeys(factors, 0.0), 0.0
        for tenor in TENORS["CM"]:
            changes = {
                f: x + 0.01 * self.levels[f] * self.hat(f, TENORS["CM"], tenor)
                for f, x in changes.items()
            }
            self.found["COMM_DELTA", name, label(tenor), ""] = (
                (gain := self.gain(changes)) - before
            ) / 0.01
            before = gain

    def vega(self, name, factors, kind):
        qualifier = "".join(sorted([name[:3], name[3:]])) if kind == "FXVOL" else name
        for expiry, tenor in product(FIVE, FIVE if kind == "IRVOL" else [None]):
            across = [float(label(other)) for other in FIVE], [other == tenor for other in FIVE]
            shares = {
                f: self.hat(f, FIVE, expiry) * (np.interp(second_axis(f), *across) if tenor else 1)
                for f in factors
            }
            gain = self.gain({f: 1e-6 * self.levels[f] * share for f, share in shares.items()})
            self.found[
                f"{CLASSES[kind[:2]]}_VEGA", qualifier, label(expiry), label(tenor) if tenor else ""
            ] = gain / 1e-6

    def currency(self, code, pairs):
        def moved(shift):
            powers = {
                pair: 1 if pair[3:6] == code else -1
                for pair in pairs
                if code in (pair[3:6], pair[6:])
            }
            return {
                pair: self.levels[pair] * ((1 + shift) ** power - 1)
                for pair, power in powers.items()
            }

        delta = self.found["FX_DELTA", code, "", ""] = self.gain(moved(0.01)) / 0.01
        self.curvature(
            "FX", code, weight("FX", "CURV", "EUR" if code == "USD" else code), delta, moved
        )
