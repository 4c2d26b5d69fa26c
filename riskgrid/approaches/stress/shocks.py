"""Scenarios of stress tests (1996 Amendment, B.5)."""

import re
from fnmatch import fnmatchcase
from zlib import crc32

import numpy as np
import polars as pl

from riskgrid.market.scenarios.monte_carlo import fit
from riskgrid_kernels.jit import Floats

UNITS = {"%": 1e-2, "bp": 1e-4, "": 1.0}


def matches(pattern: str, factors: pl.Series) -> np.ndarray:
    """A factor's name or a prefix of whole parts, in which * and ? are wild."""
    prefix = f"{pattern.rstrip('/')}/"
    plain = re.split(r"[*?\[]", prefix)[0]  # few factors have it, and only those need a closer look
    is_chosen = (factors + "/").str.starts_with(plain).to_numpy(writable=True)
    if plain != prefix:
        is_chosen[is_chosen] = [
            fnmatchcase(f"{name}/", f"{prefix}*") for name in factors.filter(is_chosen)
        ]
    return is_chosen


def as_shocks(size: float, unit: str, factors: pl.DataFrame) -> Floats:
    """A move in each factor's own convention. A percentage is of its level; the rest are added."""
    level, relative = factors["level"].to_numpy(), factors["relative"].to_numpy()
    change = size * UNITS[unit] * (level if unit == "%" else np.ones(len(level)))
    return np.divide(change, level, out=change, where=relative)


def scaled(shocks: Floats, relative: np.ndarray, multiple: float) -> Floats:
    """With this multiple of the volatility; in logs where relative, so that prices stay
    positive."""
    wider = shocks * multiple
    wider[relative] = np.expm1(np.log1p(shocks[relative]) * multiple)
    return wider


def perfectly_correlated(shocks: Floats, relative: np.ndarray) -> Floats:
    """Each factor's own moves, in one order: with the first principal component, or against it."""
    ranked = np.sort(shocks, axis=1)
    return np.where(fit(shocks, relative)[:, :1] < 0, ranked[:, ::-1], ranked)


def uncorrelated(shocks: Floats, curves: pl.Series) -> Floats:
    """Each curve's own moves in an order of its own, which depends on nothing but its name."""
    orders = {
        name: np.random.default_rng(crc32(name.encode())).permutation(shocks.shape[1])
        for name in curves.unique()
    }
    return np.take_along_axis(
        shocks, np.array([orders[name] for name in curves], dtype=int).reshape(shocks.shape), 1
    )
