"""The sizes of a history's daily moves."""

import math

import numpy as np

from riskgrid_kernels.jit import Floats, kernel
from riskgrid_kernels.special import log


@kernel
def move_sizes(levels: Floats, relative: np.ndarray, is_next: np.ndarray, out: Floats) -> None:
    """From (factor, date); in logs where `relative`. Zero where a level is missing or has no log,
    and where a date is not the history's next."""
    logs = np.empty(levels.shape[1])
    for i in range(len(levels)):
        row, sizes = levels[i], out[i]
        if relative[i]:
            for day in range(len(row)):
                logs[day] = log(row[day])
            row = logs
        for day in range(len(sizes)):
            size = abs(row[day + 1] - row[day])
            sizes[day] = size if (size < math.inf) & is_next[day] else 0.0
