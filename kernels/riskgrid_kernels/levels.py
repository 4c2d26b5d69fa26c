"""From shocks to the levels that a pricer reads."""

import numpy as np

from riskgrid_kernels.jit import Floats, kernel


@kernel
def shocked_levels(
    shocks: Floats, places: np.ndarray, today: Floats, units: Floats, out: Floats
) -> None:
    """Row i of `out` moves by row `places[i]` of `shocks`, or stays still if that is negative.
    Any further scenarios of `out` are today."""
    for i in range(len(out)):
        level, base, unit = out[i], today[i], units[i]
        count = shocks.shape[1] if places[i] >= 0 else 0
        moves = shocks[max(places[i], 0)]
        for s in range(count):
            level[s] = base + unit * moves[s]
        for s in range(count, len(level)):
            level[s] = base
