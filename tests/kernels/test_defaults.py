import numpy as np
import pytest
from scipy.special import ndtri

from riskgrid_kernels.defaults import Exposures, Obligors, add_default_losses

YEARS, FIRST = 200_003, 6000


def splitmix64(key, count):
    """Steele, Lea and Flood's generator, from its state after FIRST - 1 draws."""
    z = np.uint64(key) + np.arange(FIRST, FIRST + count, dtype=np.uint64) * 0x9E3779B97F4A7C15
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


@pytest.mark.parametrize("pd", [0.0, 3e-4, 0.02, 0.5, 0.999])
@pytest.mark.parametrize("loadings", [(0.0, 0.0), (0.4, 0.3), (-0.7, 0.6), (0.99999, 0.0)])
def test_the_screen_loses_no_default(pd, loadings):
    (a, b), factors = loadings, np.random.default_rng(1).standard_normal((2, YEARS))
    own = ndtri(((splitmix64(77, YEARS) >> 11) + 0.5) * 2.0**-53)
    wanted = a * factors[0] + b * factors[1] + np.sqrt(1 - a * a - b * b) * own < ndtri(pd)

    def one(*numbers):
        return [np.array([number]) for number in numbers]

    obligor = Obligors(*one(np.uint64(77), 0, 1, a, b, ndtri(pd), 0.0), np.arange(2))
    losses = np.zeros((YEARS, 1))
    exposure = Exposures(*one(0, -np.inf, np.inf, 1.0, 0.0, 0.0, 0.0))
    add_default_losses(factors, FIRST, obligor, exposure, losses)
    np.testing.assert_array_equal(losses[:, 0], wanted)
