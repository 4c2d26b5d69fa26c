import numpy as np
import pytest

from riskgrid.approaches.internal_model.loadings import estimate_loadings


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
    loadings, between, _ = estimate_loadings(prices, region, sector, 5)
    assert np.isnan(loadings[0]).all()
    assert [*loadings[1:].mean(axis=0), between] == pytest.approx([0.6, 0.3, 0.4], abs=0.05)


@pytest.mark.parametrize(
    ("region", "sector"),
    [
        *(([0, region], [0, sector]) for region in (0, 1) for sector in (0, 1)),
        ([0, 0, 0], [0, 0, 1]),
        ([0, 0, 1, 1], [0, 1, 0, 1]),
        ([0, 0, 0, 1, 1, 1], [0, 1, 2, 0, 1, 2]),
    ],
)
def test_a_small_group_has_its_samples_correlations(region, sector):
    rng, days, region, sector = np.random.default_rng(2), 20_000, np.array(region), np.array(sector)
    regions = 0.6 * rng.standard_normal(days) + 0.8 * rng.standard_normal((2, days))
    returns = 0.6 * regions[region] + 0.45 * rng.standard_normal((3, days))[sector]
    returns += 0.66 * rng.standard_normal((len(region), days))
    loadings, between, _ = estimate_loadings(
        np.exp(0.01 * returns.cumsum(axis=1)), region, sector, 1
    )
    (a, b), pairs = loadings.T, np.triu_indices(len(region), 1)
    implied = np.outer(a, a) * np.where(region[:, None] == region, 1, between or 0)
    implied += np.outer(b, b) * (sector[:, None] == sector)
    assert implied[pairs] == pytest.approx(np.corrcoef(returns)[pairs], abs=0.015)
    assert (loadings > 0).all()


def test_a_pair_is_compared_on_the_dates_that_both_have():
    rng = np.random.default_rng(3)
    returns = 0.02 * (rng.standard_normal(900) + rng.standard_normal((2, 900)))
    returns[0, :500] = 0.1 * rng.standard_normal(500) + 0.05  # before the other is listed
    prices = np.exp(returns.cumsum(axis=1))
    prices[1, :500] = np.nan
    loadings = estimate_loadings(prices, np.zeros(2), np.zeros(2), 1).loadings
    assert loadings[0] @ loadings[1] == pytest.approx(np.corrcoef(returns[:, 501:])[0, 1], abs=1e-4)
