import pytest

from riskgrid.approaches.simulated import var_for_capital


@pytest.mark.parametrize(
    ("method", "simulated", "charged"),
    [("monte_carlo", 4.0, 10.0), ("monte_carlo", 12.0, 12.0), ("variance_covariance", 12.0, 7.0)],
)
def test_monte_carlo_var_does_not_go_under_the_historical(method, simulated, charged):
    totals = {"historical": 10.0, "variance_covariance": 7.0, "monte_carlo": simulated}
    assert var_for_capital({name: {"total": x} for name, x in totals.items()}, method) == charged
