"""The default simulation on one core, beside plain NumPy, which is timed on fewer years."""

import sys
import time

import numpy as np
import polars as pl

from benchmarks.timing import machine
from riskgrid.approaches.internal_model.default_simulation import DefaultModel, worst_years
from riskgrid.approaches.internal_model.drc import YEARS_A_TASK, default_model

OBLIGORS, YEARS, NUMPY_YEARS = 5000, 1_000_000, 100_000
BLOCK = 20  # years; NumPy's arrays then fit the cache


def synthetic_model() -> DefaultModel:
    rng = np.random.default_rng(1)
    columns = {
        "obligor": [f"N{i:04}" for i in range(OBLIGORS)],
        "region": rng.integers(5, size=OBLIGORS),
        "sector": rng.integers(10, size=OBLIGORS),
        "region_loading": rng.uniform(0.3, 0.55, OBLIGORS),
        "sector_loading": rng.uniform(0.1, 0.35, OBLIGORS),
        "pd": rng.choice(
            [0.0003, 0.0006, 0.002, 0.008, 0.035], OBLIGORS, p=[0.1, 0.25, 0.35, 0.2, 0.1]
        ),
        "fixed": rng.normal(1e6, 2e6, OBLIGORS),
    }
    same = {"desk": "D", "start_day": 0, "end_day": 365, "notional": 0.0, "floor": 0.0}
    same |= {"lgd": 1.0, "lgd_correlation": 0.0}
    return default_model(pl.DataFrame(columns | same), 0.5, {"bank": ["D"]}, 1)


def with_numpy(model: DefaultModel, years: int) -> np.ndarray:
    rng, names, losses = np.random.default_rng(2), model.obligors, []
    a, b, thresholds = names.region_loading, names.sector_loading, names.threshold
    own = np.sqrt(1 - a**2 - b**2)
    for _ in range(years // BLOCK):
        factors = rng.standard_normal((BLOCK, model.mixing.shape[1])) @ model.mixing.T
        assets = a * factors[:, names.region] + b * factors[:, names.sector]
        assets += own * rng.standard_normal((BLOCK, OBLIGORS))
        losses.append((assets < thresholds) @ model.exposures.fixed)
    return np.concatenate(losses)


def main() -> None:
    print(f"{machine()}; {OBLIGORS:,} synthetic obligors, {YEARS:,} years, one core")
    model, losses, ours_took = synthetic_model(), [], 0.0
    worst_years(model, range(10), 1)  # compile
    for first in range(0, YEARS, YEARS_A_TASK):
        started = time.perf_counter()
        losses.append(worst_years(model, range(first, first + YEARS_A_TASK), YEARS_A_TASK)[0])
        ours_took += time.perf_counter() - started
        if first == YEARS // 2:  # in the middle, so that noise falls on both alike
            started = time.perf_counter()
            plain = with_numpy(model, NUMPY_YEARS)
            numpy_took = (time.perf_counter() - started) * YEARS / NUMPY_YEARS
    charge = np.quantile(np.concatenate(losses), 0.999)
    beyond = int((plain > charge).sum())
    print(
        f"riskgrid {ours_took:.1f} s; NumPy, scaled from {NUMPY_YEARS:,} years, {numpy_took:.1f} s"
    )
    print(f"ratio {numpy_took / ours_took:.1f}x (target 5x)")
    print(f"NumPy's years beyond riskgrid's charge: {beyond}, where 100 +- 10 are expected")
    if not 65 < beyond < 135:
        sys.exit("the results differ")


if __name__ == "__main__":
    main()
