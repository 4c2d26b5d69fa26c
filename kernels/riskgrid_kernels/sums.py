"""From values of single positions to P&L of many."""

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, kernel


@kernel
def add_pnl(values: Floats, today: Floats, quantity: Floats, slots: Integers, pnl: Floats) -> None:
    """Add each position's change in value to its row of `pnl`, in order.

    `values` is left full of NaN, so that a cell which the next pricer fails to write shows.
    """
    for i in range(len(values)):
        value, total, base, size = values[i], pnl[slots[i]], today[i], quantity[i]
        for s in range(len(value)):
            total[s] += size * (value[s] - base)
            value[s] = np.nan


@kernel
def add_holdings(
    values: Floats, positions: Integers, quantity: Floats, holders: Integers, totals: Floats
) -> None:
    """Add each holding's quantity times its position's row of `values` to its holder's row."""
    for i in range(len(positions)):
        value, total, size = values[positions[i]], totals[holders[i]], quantity[i]
        for s in range(len(value)):
            total[s] += size * value[s]
