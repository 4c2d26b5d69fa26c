import math

import numpy as np
import pytest
import xarray as xr

from riskgrid.approaches import tail
from riskgrid.approaches.internal_model.formulas import imcc
from riskgrid.approaches.labels import CLASSES
from riskgrid.rules import load_rules

RULES = load_rules("basel-2019").es
LOSSES = xr.DataArray(-np.random.default_rng(0).permutation(250) - 1.0, dims="day")  # 1 to 250


def test_shortfall_counts_the_seventh_loss_at_a_quarter():
    by_hand = (250 + 249 + 248 + 247 + 246 + 245 + 244 / 4) / 6.25
    assert tail.expected_shortfall(LOSSES, 0.975, "day") == pytest.approx(by_hand, rel=1e-15)


def test_var_is_the_third_and_the_seventh_worst():
    assert [tail.value_at_risk(LOSSES, c, "day") for c in (0.99, 0.975)] == [248, 244]


def test_a_tail_of_gains_is_floored_at_zero():
    assert tail.expected_shortfall(-LOSSES, 0.975, "day") == 0
    assert tail.value_at_risk(-LOSSES, 0.99, "day") == 0


def test_missing_pnl_is_refused():
    with pytest.raises(ValueError, match="missing"):
        tail.expected_shortfall(LOSSES.where(LOSSES != -7), 0.975, "day")


def test_liquidity_adjustment():
    es = xr.DataArray([5.0, 4, 3, 2, 1], coords={"horizon": [10, 20, 40, 60, 120]})
    assert imcc.liquidity_adjusted(es, RULES) == pytest.approx(math.sqrt(25 + 16 + 18 + 8 + 6))


@pytest.mark.parametrize(
    ("sets", "scaled"),
    [
        ((12, 10, 30), 36),
        ((8, 10, 30), 30),  # the ratio is floored
        ((0, 0, 5), 5),
        ((40, 0, 30), 40),
        ((40, 0, 50), 50),
        ((40, 1e-12, 3e-10), 40),  # a hedged reduced set leaves rounding, not a ratio
    ],
)
def test_stress_scaling(sets, scaled):
    es = xr.DataArray(np.array(sets, dtype=float), coords={"set": list(imcc.SETS)})
    assert imcc.stress_scaled(es, RULES) == pytest.approx(scaled)


def test_imcc_is_half_diversified_and_half_not():
    es = [[10, 10, stressed] for stressed in (100.0, 10, 20, 30, 40, 50)]
    coords = {"risk_class": list(CLASSES), "set": list(imcc.SETS)}
    assert imcc.imcc(xr.DataArray(es, coords=coords), RULES) == 125


def test_the_earliest_of_nearly_equal_windows_wins():
    assert imcc.worst_window(xr.DataArray([1 - 2e-9, 1 - 5e-10, 0.5, 1.0])) == 1
