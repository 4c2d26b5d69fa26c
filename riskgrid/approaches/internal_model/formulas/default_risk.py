"""The default risk charge, from the worst simulated years (MAR33.20)."""

import math
from statistics import NormalDist

import numpy as np

INTERVAL = 0.95


def ranks(years: int, confidence: float) -> tuple[int, int, int]:
    """Counting from the worst year: the quantile, and the two ends of its confidence interval.

    The number of years beyond the true quantile is binomial, whatever the losses are.
    """
    expected = round(years * (1 - confidence), 6)
    spread = NormalDist().inv_cdf((1 + INTERVAL) / 2) * math.sqrt(expected * confidence)
    return (
        math.ceil(expected),
        min(math.ceil(expected + spread) + 1, years),
        max(math.floor(expected - spread), 1),
    )


def charge(worst_first: np.ndarray, years: int, confidence: float) -> list[float]:
    """The value at risk, then the low and the high end of its interval; never below zero."""
    return [max(float(worst_first[rank - 1]), 0.0) + 0.0 for rank in ranks(years, confidence)]
