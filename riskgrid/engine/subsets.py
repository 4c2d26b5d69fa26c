"""Subsets of factors, as bit masks.

Each factor has a label, which is one bit. A position's signature is the set of labels that it
reads, and `signature & subset` is its pattern: two subsets with the same pattern give it the same
P&L.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Masks = NDArray[np.uint64]


class Subset(NamedTuple):
    mask: int
    horizon: int  # a position whose cap is below this stays still


EVERYTHING = Subset(mask=2**64 - 1, horizon=0)
