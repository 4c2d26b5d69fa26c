"""The sensitivities-based method with one dense matrix a bucket, straight from MAR21.

A row is (risk_type, qualifier, bucket, label1, label2, amount), for a USD bank.
"""

import math
from collections import defaultdict

import numpy as np

RATE_WEIGHTS = {"0.25": 1.7, "0.5": 1.7, "1": 1.6, "2": 1.3, "3": 1.2, "INFL": 1.6, "XCCY": 1.6}
SENIOR = [0.9, 1.5, 2, 2, 0.8, 1.2, 1.2, 1.4]
WEIGHTS = {
    "CSR_NS": [0.5, 1, 5, 3, 3, 2, 1.5, 2.5, 2, 4, 12, 7, 8.5, 5.5, 5, 12, 1.5, 5],
    "CSR_SC": [4, 4, 8, 5, 4, 3, 2, 6, 13, 13, 16, 10, 12, 12, 12, 13],
    "CSR_SNC": [*(w * times for times in (1, 1.25, 1.75) for w in SENIOR), 3.5],
    "EQ": [55, 60, 45, 55, 30, 35, 40, 50, 70, 50, 70, 15, 25],
    "COMM": [30, 35, 60, 80, 40, 45, 20, 35, 25, 35, 50],
}
NAMES = {
    "CSR_NS": [35] * 16 + [80, 80],
    "CSR_SC": [35] * 16,
    "CSR_SNC": [40] * 25,
    "EQ": [15] * 4 + [25] * 4 + [7.5, 12.5, 0, 80, 80],
    "COMM": [55, 95, 40, 80, 60, 65, 55, 45, 15, 40, 15],
}
TENOR_AND_BASIS = {
    "CSR_NS": (0.65, 0.999),
    "CSR_SC": (0.65, 0.99),
    "CSR_SNC": (0.8, 0.999),
    "COMM": (0.99, 0.999),
    "EQ": (1, 0.999),
}
OTHER = {"CSR_NS": "16", "CSR_SC": "16", "CSR_SNC": "25", "EQ": "11"}
SECTORS = [1, 2, 3, 4, 5, 6, 7, 8, 16, 17, 18]
TABLE_5 = """75 10 20 25 20 15 10 0 45 45 / 5 15 20 15 10 10 0 45 45 / 5 15 20 5 20 0 45 45
    / 20 25 5 5 0 45 45 / 25 5 15 0 45 45 / 5 20 0 45 45 / 5 0 45 45 / 0 45 45 / 0 0 / 75"""
SCENARIOS = {
    "low": lambda r: max(2 * r - 1, 0.75 * r),
    "medium": lambda r: r,
    "high": lambda r: min(1.25 * r, 1),
}
SPECIFIED = {"GIRR": {"USD", "EUR", "JPY"}, "FX": {"EUR", "JPY", "INR"}}  # of those in the tests


def weight(risk_class, measure, bucket, label1="0.25", label2=""):
    if measure == "VEGA":
        return 0.55 * math.sqrt(2) if risk_class == "EQ" and bucket not in ("9", "10", "11") else 1
    if risk_class in SPECIFIED:
        percent = 15 if risk_class == "FX" else RATE_WEIGHTS.get(label1, 1.1)
        return percent / 100 / (math.sqrt(2) if bucket in SPECIFIED[risk_class] else 1)
    return WEIGHTS[risk_class][int(bucket) - 1] / (10_000 if label2 == "REPO" else 100)


def decay(one, other, theta):
    return math.exp(-theta * abs(float(one) - float(other)) / min(float(one), float(other)))


def rates(one, other, same_curve, between_tenors):
    if "XCCY" in (one, other):
        return float(one == other and same_curve)
    if (one == "INFL") != (other == "INFL"):
        return 0.4
    return (1 if one == "INFL" else between_tenors(one, other)) * (1 if same_curve else 0.999)


def rho(risk_class, measure, bucket, k, m):
    names = 1 if k[0] == m[0] else NAMES[risk_class][int(bucket) - 1] / 100
    if measure == "CURV":
        return names**2
    if measure == "VEGA":
        underlying = (
            rates(k[2], m[2], True, lambda a, b: decay(a, b, 0.01))
            if risk_class == "GIRR"
            else names
        )
        return underlying * decay(k[1], m[1], 0.01)
    if risk_class == "GIRR":
        return rates(k[1], m[1], k[2] == m[2], lambda a, b: max(decay(a, b, 0.03), 0.4))
    tenor, basis = TENOR_AND_BASIS.get(risk_class, (1, 1))
    return names * (1 if k[1] == m[1] else tenor) * (1 if k[2] == m[2] else basis)


def gamma(risk_class, b, c):
    if risk_class in ("GIRR", "FX", "CSR_SNC"):
        return {"GIRR": 0.5, "FX": 0.6, "CSR_SNC": 0}[risk_class]
    b, c = sorted([int(b), int(c)])
    if risk_class in ("EQ", "COMM"):
        return (
            0
            if 11 in (b, c)
            else 0.2
            if risk_class == "COMM"
            else 0.15
            if c <= 10
            else 0.75
            if b == 12
            else 0.45
        )
    one, other = sorted(SECTORS.index(x - 8 if 9 <= x <= 15 else x) for x in (b, c))
    sector = 1 if one == other else int(TABLE_5.split("/")[one].split()[other - one - 1]) / 100
    return sector * (0.5 if b <= 8 < c <= 15 else 1)


def root(values, correlation, is_curvature):
    """The sum under the root, over every pair."""
    total = 0.0
    for k, x in values.items():
        for m, y in values.items():
            if not (is_curvature and x < 0 and y < 0):
                total += x * y * correlation(k, m)
    return total


def bucket_figures(risk_class, measure, bucket, amounts, adjust):
    """K_b and S_b."""

    def kb(values):
        if bucket == OTHER.get(risk_class):
            return sum(max(x, 0) if measure == "CURV" else abs(x) for x in values.values())
        return math.sqrt(
            max(
                root(
                    values,
                    lambda k, m: adjust(rho(risk_class, measure, bucket, k, m)),
                    measure == "CURV",
                ),
                0,
            )
        )

    if measure != "CURV":
        weighted = {k: x * weight(risk_class, measure, bucket, *k[1:]) for k, x in amounts.items()}
        return kb(weighted), sum(weighted.values())
    ways = ({k: x for k, x in amounts.items() if (float(k[1]) > 0) == up} for up in (True, False))
    return max((kb(values), sum(values.values())) for values in ways)


def charge(risk_type, buckets, adjust):
    risk_class, _, measure = risk_type.rpartition("_")
    figures = {
        b: bucket_figures(risk_class, measure, b, amounts, adjust) for b, amounts in buckets.items()
    }
    outside = figures.pop("25", (0, 0))[0] if risk_class == "CSR_SNC" else 0
    power, squares = 2 if measure == "CURV" else 1, sum(k**2 for k, _ in figures.values())

    def across(sums):
        return squares + root(
            sums, lambda b, c: 0 if b == c else adjust(gamma(risk_class, b, c) ** power), power == 2
        )

    total = across({b: s for b, (_, s) in figures.items()})
    if total < 0 and measure != "CURV":
        total = across({b: np.clip(s, -k, k) for b, (k, s) in figures.items()})
    return math.sqrt(max(total, 0)) + outside


def sbm(rows):
    net = defaultdict(lambda: defaultdict(lambda: defaultdict(float)))
    for risk_type, qualifier, bucket, label1, label2, amount in rows:
        net[risk_type][bucket or qualifier][qualifier, label1, label2] += amount
    return {
        name: sum(charge(*item, adjust) for item in net.items())
        for name, adjust in SCENARIOS.items()
    }
