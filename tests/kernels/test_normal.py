import math

import mpmath as mp
import numba
import numpy as np
import pytest

from riskgrid_kernels import normal, special
from riskgrid_kernels.jit import OPTIONS
from riskgrid_kernels.lanes import WIDTH
from riskgrid_kernels.rows import get, put

RNG = np.random.default_rng(0)
MIDWAY = (np.arange(-37 * 128, 9 * 128, 7) + 0.4999) / 128  # the farthest from the table's points
X = np.concatenate([MIDWAY, RNG.normal(0, 2, 1001)])


@numba.njit(**OPTIONS)
def everything(x, y):
    """Rows that end short of a whole vector, each with a guard after it."""
    out = np.full((5, len(x) + 1), -7.0)
    for s in range(0, len(x), WIDTH):
        a, b = get(x, s), get(y, s)
        put(out[0, :-1], s, normal.cdf(a))
        put(out[1, :-1], s, normal.density(a))
        put(out[2, :-1], s, normal.bachelier(a, b))
        put(out[3, :-1], s, normal.weighted_cdf(a, special.exp(b), b))
        put(out[4, :-1], s, special.mostly_tiny_expm1(a))
    return out


def found(x, y=1.0):
    x = np.array(x, float)
    out = everything(x, np.broadcast_to(y, x.shape).astype(float))
    assert (out[:, -1] == -7.0).all()
    return dict(zip(("cdf", "density", "bachelier", "weighted", "expm1"), out[:, :-1], strict=True))


def exactly(function, *arguments):
    with mp.workdps(40):
        return np.array(
            [float(function(*map(mp.mpf, own))) for own in zip(*arguments, strict=True)]
        )


@pytest.mark.parametrize(
    ("name", "exact"),
    [("cdf", mp.ncdf), ("density", mp.npdf), ("bachelier", lambda x: x * mp.ncdf(x) + mp.npdf(x))],
)
def test_it_is_exact_beside_one_and_keeps_its_digits_in_the_tail(name, exact):
    got, wanted = found(X)[name], exactly(exact, X)
    np.testing.assert_allclose(got, wanted, rtol=3e-16, atol=2.3e-16)
    np.testing.assert_allclose(got[abs(X) < 8], wanted[abs(X) < 8], rtol=2e-12)
    np.testing.assert_allclose(got, wanted, rtol=2e-8)


def test_a_weight_brings_out_no_error_even_where_it_overflows():
    x = -np.concatenate([RNG.uniform(0, 8, 1000), RNG.uniform(8, 60, 300)])
    log_weight = x * x / 2  # the most that reflection gives
    wanted = exactly(lambda x, w: mp.exp(w) * mp.ncdf(x), x, log_weight)
    np.testing.assert_allclose(found(x, log_weight)["weighted"], wanted, rtol=0, atol=5e-15)


def test_growth_keeps_its_digits_on_both_sides_of_the_short_series():
    x = np.concatenate([RNG.uniform(-0.3, 0.3, 2000), RNG.normal(0, 1e-9, 50)])
    np.testing.assert_allclose(found(x)["expm1"], np.expm1(x), rtol=3e-15)


def test_limits_and_nan():
    got = found([-math.inf, -1e200, -39, 0, 30, 1e200, math.inf, math.nan])
    np.testing.assert_array_equal(got["cdf"], [0, 0, 0, 0.5, 1, 1, 1, math.nan])
    assert all(np.isnan(own[-1]) for own in got.values())
    np.testing.assert_array_equal(found([-2, 3], 1e-100)["bachelier"], [0, 3])


def test_no_bit_depends_on_the_scenarios_beside_it():
    x, y = RNG.normal(0, 0.1, 37), RNG.uniform(1, 9, 37)
    together = np.array([*found(x, y).values()])
    alone = np.hstack([[*found([a], b).values()] for a, b in zip(x, y, strict=True)])
    np.testing.assert_array_equal(together, alone)


def test_a_row_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        everything(X[::2], X[::2].copy())
