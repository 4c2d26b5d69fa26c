"""Monte Carlo scenarios from a model fitted to a window of historical ones.

A window of n scenarios has a covariance of rank n at most, however many factors there are. So the
model is a table of loadings (factor, component), and no factor-by-factor matrix is ever formed.
"""

import numpy as np

from riskgrid.threads import one_blas_thread
from riskgrid_kernels.jit import Floats

BLOCK = 512  # paths; each block has its own random numbers, and gives one estimate of the error


@one_blas_thread()
def fit(shocks: Floats, relative: np.ndarray) -> Floats:
    """Loadings L with L L' the window's covariance about zero; of logs where `relative`.

    The components come in order of importance, which is where Sobol points are at their best.
    """
    moves = shocks.copy()
    moves[relative] = np.log1p(moves[relative])
    moves /= np.sqrt(moves.shape[1])
    size = np.sqrt((moves**2).sum(axis=1, keepdims=True))
    scaled = moves / np.where(size > 0, size, 1.0)
    components = np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1]
    return moves @ components[:, : max(min(moves.shape), 1)]


def draws(block: int, components: int, seed: int, sobol: bool, degrees: float | None) -> Floats:
    """One block of (component, path) with unit variance: normal, or Student-t with `degrees`."""
    from scipy import special, stats  # slow to import, and needed by the client alone

    rng = np.random.default_rng([seed, block])
    if sobol:
        uniform = stats.qmc.Sobol(components + 1, bits=52, rng=rng).random(BLOCK).T
    else:
        uniform = rng.random((components + 1, BLOCK))
    uniform = uniform.clip(2.0**-53, 1 - 2.0**-53)
    normal = special.ndtri(uniform[1:])
    return (
        normal * np.sqrt((degrees - 2) / special.chdtri(degrees, uniform[0])) if degrees else normal
    )


@one_blas_thread()
def simulated_shocks(loadings: Floats, relative: np.ndarray, drawn: Floats) -> Floats:
    shocks = loadings @ drawn[: loadings.shape[1]]
    shocks[relative] = np.expm1(shocks[relative])
    return shocks
