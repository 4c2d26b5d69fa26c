import numpy as np

from riskgrid.market.scenarios.monte_carlo import fit


def test_twenty_thousand_factors_keep_their_covariance_in_250_loadings():
    shocks = np.random.default_rng(1).standard_normal((20_000, 250))
    loadings, some = fit(shocks, np.zeros(20_000, dtype=bool)), slice(None, None, 500)
    assert loadings.shape == (20_000, 250)
    covariance = shocks[some] @ shocks[some].T / 250
    np.testing.assert_allclose(loadings[some] @ loadings[some].T, covariance, atol=1e-12)
