"""How many states a trade on several shares may be priced in, for their joint defaults."""

from typing import TypeVar

import numpy as np

FEWEST_NODES = 5  # for an index's fall; a share's has two
LARGEST_GRID = 4096  # as of twelve shares; five indices need fewer
Counts = TypeVar("Counts", int, np.ndarray)


def smallest_grid(shares: Counts, indices: Counts) -> Counts:
    """Return how many states so many shares and looked-through indices need, at least."""
    return np.float_power(2, shares) * np.float_power(FEWEST_NODES, indices)
