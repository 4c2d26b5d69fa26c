import numpy as np
import pytest

from riskgrid.approaches.internal_model.formulas import imcc
from riskgrid.approaches.internal_model.formulas.slopes import scenario_weights
from riskgrid.approaches.internal_model.imcc import labelled
from riskgrid.approaches.tail import expected_shortfall, tail_weights
from riskgrid.rules import load_rules

RULES = load_rules("basel-2019").es


def capital(pnl):
    return imcc.imcc(
        imcc.liquidity_adjusted(expected_shortfall(pnl, 0.975, "day"), RULES), RULES
    ).item()


def test_weights_are_slopes_with_floors_and_a_class_that_the_reduced_set_lacks():
    rng = np.random.default_rng(1)
    pnl = labelled(rng.normal(size=(90, 250)), imcc.SETS, RULES.horizons).rename(scenario="day")
    pnl[1, 1] *= 2  # the ratio's floor binds
    pnl[1:, 2] = 0.0
    pnl[:, 3, 2] += 10  # no loss in any scenario
    step = 1e-7 * rng.normal(size=pnl.shape) * (pnl != 0)
    weights = scenario_weights(pnl, RULES)
    assert (weights * step).sum() == pytest.approx(
        (capital(pnl + step) - capital(pnl - step)) / 2, rel=1e-5
    )
    assert (weights * pnl).sum() == pytest.approx(capital(pnl), rel=1e-12)


def test_scenarios_that_tie_at_the_edge_share_its_weight():
    pnl = np.zeros(250)
    pnl[:10] = [-9] * 5 + [-4] * 5
    assert tail_weights(pnl, 0.975)[:11] == pytest.approx([0.16] * 5 + [0.04] * 5 + [0])
