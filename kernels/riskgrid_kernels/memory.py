"""Arrays that start on a line of the cache. Otherwise every 512-bit load straddles two lines,
which costs a kernel up to a third of its time."""

import numpy as np

from riskgrid_kernels.jit import Floats, inline

LINE, DOUBLE = 64, 8  # bytes


def aligned(rows: int, scenarios: int) -> Floats:
    """As `np.empty`."""
    room = np.empty(rows * scenarios + LINE // DOUBLE)
    first = -np.int64(room.ctypes.data) % LINE // DOUBLE
    return room[first : first + rows * scenarios].reshape(rows, scenarios)


scratch_rows = inline(aligned)  # the same, within a kernel
