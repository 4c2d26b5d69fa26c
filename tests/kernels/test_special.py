import math

import mpmath as mp
import numba
import numpy as np
import pytest
from scipy.special import ndtri

from riskgrid_kernels import special
from riskgrid_kernels.jit import OPTIONS

RNG = np.random.default_rng(0)


def mapped(function, x):
    """Through a loop, so that the vectorised code is what is tested."""

    @numba.njit(**OPTIONS)
    def loop(x):
        out = np.empty_like(x)
        for i in range(len(x)):
            out[i] = function(x[i])
        return out

    return loop(np.array(x, dtype=float))


def relative_errors(function, exact, x):
    with mp.workdps(40):
        pairs = zip(mapped(function, x), x, strict=True)
        return np.array([float(abs(mp.mpf(y) / exact(mp.mpf(v)) - 1)) for y, v in pairs])


def test_exp():
    x = np.concatenate([RNG.uniform(-707, 709, 2000), RNG.uniform(-2, 2, 2000)])
    assert relative_errors(special.exp, mp.exp, x).max() < 5e-16


def test_log():
    x = np.exp(np.concatenate([RNG.uniform(-700, 700, 2000), RNG.uniform(-1, 1, 2000)]))
    assert relative_errors(special.log, mp.log, [*x, 1 + 1e-15, 1 - 1e-15]).max() < 6e-16


def test_normal_cdf_keeps_relative_accuracy_in_the_tail():
    x = np.concatenate([RNG.uniform(-37, 9, 2000), RNG.normal(size=2000)])
    # Rounding x * x / 2 alone costs x * x / 2 units in the last place.
    assert (relative_errors(special.normal_cdf, mp.ncdf, x) < 1e-15 + 1.2e-16 * x * x).all()


def test_normal_quantile():
    tails = np.exp(RNG.uniform(-37.5, 0, 2000))  # down to the smallest draw of a default
    p = np.concatenate([tails, 1 - tails[tails > 1e-15], RNG.uniform(size=2000), [0.5]])
    np.testing.assert_allclose(mapped(special.normal_quantile, p), ndtri(p), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("function", "cases"),
    [
        (special.exp, {0: 1, -800: 0, 800: math.inf, -math.inf: 0, math.inf: math.inf}),
        (special.log, {1: 0, 0: -math.inf, -1: math.nan, math.inf: math.inf}),
        (special.normal_cdf, {-math.inf: 0, math.inf: 1, -1e200: 0, 50: 1}),
    ],
)
def test_limits_and_nan(function, cases):
    cases = cases | {math.nan: math.nan}
    np.testing.assert_array_equal(mapped(function, [*cases] * 20), [*cases.values()] * 20)
