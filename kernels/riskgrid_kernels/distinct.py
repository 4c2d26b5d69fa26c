"""Find the rows of a table that are alike."""

import numpy as np

from riskgrid_kernels.jit import Integers, kernel

MIX = np.uint64(0x9E3779B97F4A7C15)


@kernel
def number_rows(cells: np.ndarray, slots: Integers, firsts: Integers, numbers: Integers) -> int:
    """Number the distinct rows of `cells` (column, row) as they first come, and count them.

    `firsts` receives the first row of each. `slots` is a hash table: all -1, a power of two long,
    and longer than there are rows.
    """
    count, mask = 0, len(slots) - 1
    for row in range(cells.shape[1]):
        code = np.uint64(0)
        for column in range(len(cells)):
            code = (code ^ (code >> np.uint64(32)) ^ cells[column, row]) * MIX
        slot = np.int64(((code ^ (code >> np.uint64(32))) * MIX) >> np.uint64(33)) & mask
        while slots[slot] >= 0:
            first, is_alike = firsts[slots[slot]], True
            for column in range(len(cells)):
                is_alike &= cells[column, first] == cells[column, row]
            if is_alike:
                break
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], firsts[count] = count, row
            count += 1
        numbers[row] = slots[slot]
    return count
