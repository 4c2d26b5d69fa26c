import numpy as np
import pytest

from riskgrid.market.loadings import estimate_loadings


def test_known_loadings_are_recovered():
    rng, days = np.random.default_rng(1), 4000
    region, sector = np.arange(600) % 3, np.arange(600) // 3 % 10
    regions = np.sqrt(0.4) * rng.standard_normal(days) + np.sqrt(0.6) * rng.standard_normal(
        (3, days)
    )
    returns = 0.6 * regions[region] + 0.3 * rng.standard_normal((10, days))[sector]
    returns += np.sqrt(1 - 0.36 - 0.09) * rng.standard_normal((600, days))
    prices = np.exp(0.01 * returns.cumsum(axis=1))
    prices[0, :-5] = np.nan
    loadings, between = estimate_loadings(prices, region, sector, 5)
    assert np.isnan(loadings[0]).all()
    assert [*loadings[1:].mean(axis=0), between] == pytest.approx([0.6, 0.3, 0.4], abs=0.05)
