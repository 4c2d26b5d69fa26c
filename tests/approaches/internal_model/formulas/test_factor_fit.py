import numpy as np
import pytest
from scipy.optimize import minimize

from riskgrid.approaches.internal_model.formulas.factor_fit import fit_loadings


def implied(loadings, region, sector, between):
    a, b = loadings.T
    found = np.outer(a, a) * np.where(region[:, None] == region, 1, between)
    return (found + np.outer(b, b) * (sector[:, None] == sector)) * (1 - np.eye(len(a)))


def market(count, days, between, seed):
    """A noisy sample of shares with varied loadings."""
    rng = np.random.default_rng(seed)
    region, sector = np.arange(count) % 3, rng.permutation(count) % 4
    true = rng.uniform(0.0, [0.8, 0.55], (count, 2))
    root = np.linalg.cholesky(implied(true, region, sector, between) + np.eye(count))
    return np.corrcoef(root @ rng.standard_normal((count, days))) - np.eye(count), region, sector


@pytest.mark.parametrize("given", [None, 0.0, 0.7])
@pytest.mark.parametrize("seed", range(3))
def test_scipy_finds_no_better_fit(seed, given):
    sample, region, sector = market(24, 200, 0.5, seed)

    def error(x):
        between = x[-1] if given is None else given
        return ((implied(x[:-1].reshape(-1, 2), region, sector, between) - sample) ** 2).sum()

    within = {"type": "ineq", "fun": lambda x: 0.98 - (x[:-1].reshape(-1, 2) ** 2).sum(axis=1)}
    bounds = [(0.01, 1)] * 48 + [(0, 1)]
    theirs = minimize(error, np.full(49, 0.4), method="SLSQP", bounds=bounds, constraints=within)
    loadings, between, _ = fit_loadings(sample, region, sector, given)
    assert theirs.success
    assert error(np.append(loadings, between)) < theirs.fun + 1e-5
    assert loadings.min() >= 0.01
    assert (loadings**2).sum(axis=1).max() <= 0.98


def test_rounding_and_the_order_of_the_shares_move_no_loading():
    sample, region, sector = market(400, 20, 0.99, seed=0)
    rng = np.random.default_rng(1)
    noise, order = np.triu(rng.normal(0, 1e-7, sample.shape), 1), rng.permutation(400)
    first = fit_loadings(sample, region, sector, None).loadings
    other = (sample + noise + noise.T)[np.ix_(order, order)]
    second = fit_loadings(other, region[order], sector[order], None).loadings
    assert second == pytest.approx(first[order], abs=1e-4)


def test_a_correlation_that_regions_cannot_carry_goes_to_the_sector():
    region, sector = np.array([0, 1]), np.array([0, 0])
    loadings = fit_loadings(np.array([[0, 0.999], [0.999, 0]]), region, sector, 0.3).loadings
    assert implied(loadings, region, sector, 0.3)[0, 1] == pytest.approx(0.98, abs=1e-3)
