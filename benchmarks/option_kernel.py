"""The European option kernel beside vectorised NumPy and SciPy, and beside C, on one core."""

from ctypes import CDLL
from functools import partial

import numpy as np
from scipy.special import ndtr

from benchmarks.assembly import describe
from benchmarks.native import WIDTHS, built
from benchmarks.timing import best_of, machine
from riskgrid.engine.batches import POSITIONS_AT_ONCE
from riskgrid_kernels.black import european
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.memory import aligned
from riskgrid_kernels.quotes import Quote

OPTION_COUNT, SCENARIOS = 20_000, 256


def main() -> None:
    rng = np.random.default_rng(1)
    spot, rate = 100 * rng.lognormal(0, 0.1, SCENARIOS), rng.normal(0.03, 0.005, SCENARIOS)
    volatility = 0.25 * rng.lognormal(0, 0.2, SCENARIOS)
    # No two options share an expiry, so the kernel can reuse no discount factor.
    years, strikes = rng.uniform(0.05, 3, OPTION_COUNT), rng.uniform(60, 150, OPTION_COUNT)
    signs = rng.choice([-1.0, 1.0], OPTION_COUNT)
    levels = aligned(4, SCENARIOS)
    levels[:] = spot, rate, volatility, np.ones(SCENARIOS)

    def quote(row: int, scale: Floats) -> Quote:
        rows = np.tile(np.array([row, 3], dtype=np.int32), (len(scale), 1))
        return Quote(rows, np.column_stack([scale, np.zeros(len(scale))]))

    # Both work in blocks that stay in cache, which is also the faster way for NumPy.
    blocks = [slice(i, i + POSITIONS_AT_ONCE) for i in range(0, OPTION_COUNT, POSITIONS_AT_ONCE)]
    scales = [(0, np.ones(OPTION_COUNT)), (1, years), (3, 0 * years), (2, np.sqrt(years))]
    terms = [[*(quote(row, x[b]) for row, x in scales), strikes[b], signs[b]] for b in blocks]
    ours, theirs, in_c = (aligned(OPTION_COUNT, SCENARIOS) for _ in range(3))

    def with_kernel() -> None:
        for block, arguments in zip(blocks, terms, strict=True):
            european(levels, *arguments, ours[block])

    def with_scipy() -> None:
        for block in blocks:
            t, strike, sign = years[block, None], strikes[block, None], signs[block, None]
            deviation, accrued = volatility * np.sqrt(t), rate * t
            d1 = (np.log(spot) - np.log(strike) + accrued) / deviation + deviation / 2
            cash = strike * np.exp(-accrued) * ndtr(sign * (d1 - deviation))
            theirs[block] = sign * (spot * ndtr(sign * d1) - cash)

    def with_c(library: CDLL) -> None:
        arrays = (spot, rate, volatility, years, strikes, signs, in_c)
        library.european(OPTION_COUNT, SCENARIOS, *(array.ctypes.data for array in arrays))

    builds = [partial(with_c, built(width)) for width in WIDTHS]
    fast, slow, *native = best_of(15, with_kernel, with_scipy, *builds)
    np.testing.assert_allclose(ours, in_c, rtol=0, atol=1e-12)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-12)
    print(f"{machine()}; {OPTION_COUNT:,} options x {SCENARIOS} scenarios, best of 15")
    print(
        f"kernel {fast / ours.size * 1e9:.1f} ns, NumPy and SciPy {slow / ours.size * 1e9:.1f} ns"
    )
    print(
        f"ratio {slow / fast:.1f}x (target 4x); largest difference {abs(ours - theirs).max():.0e}"
    )
    for width, seconds in zip(WIDTHS, native, strict=True):
        print(f"C with {width}-bit vectors {seconds / ours.size * 1e9:.1f} ns")
    print(f"ratio {min(native) / fast:.2f}x (target 1x)")
    print(describe(european))


if __name__ == "__main__":
    main()
