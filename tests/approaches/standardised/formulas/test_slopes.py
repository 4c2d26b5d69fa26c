"""Each slope against a finite difference of the capital calculation."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from riskgrid.approaches.standardised.formulas.slopes import slopes
from riskgrid.approaches.standardised.formulas.total import standardised_capital
from riskgrid.rules import load_rules
from riskgrid.rules.standardised import Discretions
from riskgrid.rules.vocabulary import SCHEMA
from riskgrid.rules.weights import Regime

TODAY, SOON = dt.date(2024, 1, 31), dt.date(2024, 8, 1)
REGIME = Regime(load_rules("basel-2019").sa, Discretions(), "USD", TODAY)
NAMES = [(name, bucket) for bucket in ("1", "5", "11") for name in (f"X{bucket}", f"Y{bucket}")]
RANKS = ("COVERED", "SENIOR", "EQUITY")
KEYS = {
    "rates": [
        ("GIRR_DELTA", c, c, t, c + curve, "", None)
        for c in ("USD", "EUR")
        for t in ("1", "10", "INFL")
        for curve in "ab"
    ],
    "equity": [
        ("EQ_DELTA", *name, "", basis, "", None) for name in NAMES for basis in ("SPOT", "REPO")
    ],
    "vega": [("EQ_VEGA", *name, tenor, "", "", None) for name in NAMES for tenor in ("1", "5")],
    "curvature": [
        ("EQ_CURV", *name, way, "", "", None) for name in NAMES for way in ("UP", "DOWN")
    ],
    "added": [
        ("CSR_SNC_DELTA", f"X{b}", b, t, "BOND", "", None)
        for b in ("1", "2", "25")
        for t in ("1", "5")
    ],
    "default": [
        ("DRC_NS", name, "Corporate", "", rank, rating, SOON)
        for name, rating in (("X", "BB"), ("Y", "A"), ("Z", "B"))
        for rank in RANKS
    ],
    "correlation": [
        ("DRC_SC", name, bucket, "", "", weight, SOON)
        for (name, bucket), weight in zip(NAMES, ("0.1", "0.5") * 3, strict=True)
    ],
}


def assert_slopes(keys, amounts, step=1e-6):
    """Each bump is a desk of its own."""
    bumps = [
        (f"{place:03}{way}", amounts + sign * step * unit)
        for place, unit in enumerate(np.eye(len(keys)))
        for way, sign in (("a", -1), ("b", 1))
    ]
    rows = [(desk, *key, x) for desk, own in bumps for key, x in zip(keys, own, strict=True)]
    totals = standardised_capital(pl.DataFrame(rows, SCHEMA, orient="row"), [], REGIME)
    wanted = np.diff(
        totals["totals"].drop_nulls("desk").sort("desk")["total"].to_numpy().reshape(-1, 2)
    )[:, 0] / (2 * step)
    own = pl.DataFrame(
        [("", *key, x) for key, x in zip(keys, amounts, strict=True)], SCHEMA, orient="row"
    )
    assert slopes(own, REGIME) == pytest.approx(wanted, abs=1e-7)
    return totals


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KEYS)
def test_slopes(kind, seed):
    assert_slopes(KEYS[kind], np.random.default_rng(seed).normal(0.1, 1, len(KEYS[kind])))


def test_where_bucket_sums_are_clipped():
    """Many names long in one bucket and short in another make the sum under the root negative."""
    keys = [
        ("EQ_DELTA", f"{bucket}-{i}", bucket, "", "SPOT", "", None)
        for bucket in ("9", "10")
        for i in range(40)
    ]
    amounts = np.repeat([1.0, -1.4], 40) + np.random.default_rng(1).normal(0, 0.01, 80)
    assert assert_slopes(keys, amounts)["classes"].filter(scenario="high")["fallback"].all()
