import pytest

from riskgrid.approaches.internal_model.formulas.default_risk import ranks
from riskgrid.approaches.internal_model.formulas.total import (
    Averaged,
    StandardisedCharges,
    model_charge,
    total_capital,
)
from riskgrid.rules import load_rules

RULES = load_rules("basel-2019").total


def test_a_spike_today_outweighs_the_averages():
    assert model_charge(Averaged(200, 100), Averaged(5, 10), 1.5, RULES) == 205
    assert model_charge(Averaged(100, 100), Averaged(5, 10), 1.5, RULES) == 160


@pytest.mark.parametrize(("c_a", "capital"), [(40, 50 + 0.1 * 50 + 30), (85, 110), (140, 110 + 50)])
def test_the_cap_and_the_excess_over_standardised(c_a, capital):
    charges = StandardisedCharges(110, 100, 30, 35, 24, 120)
    assert total_capital(c_a, Averaged(8, 10), charges, RULES)["capital"] == pytest.approx(capital)


def test_the_interval_has_the_binomial_ranks():
    # scipy.stats.binom.interval(0.95, 10**6, 0.001) is (939, 1062).
    assert ranks(10**6, 0.999) == (1000, 1063, 938)
