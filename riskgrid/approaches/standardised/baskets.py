"""The share prices that a position reads, and how far each obligor's default takes them down."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from riskgrid.book.joint_grids import LARGEST_GRID, smallest_grid
from riskgrid_kernels.jit import Floats

MOST_NODES = {1: 64, 2: 32}  # for each index, by how many a basket has; for more, as many as fit
USUAL_FALL = 0.05  # of an index in a bad year; nodes lie evenly below it, and geometrically above
DIGITS = 12  # to which sums of weights count as equal


class Basket:
    """Some shares and indices. `falls` is (obligor, curve): the share of each price that is lost
    when that obligor defaults, with all its listings together (MAR22.5 FAQ1)."""

    def __init__(
        self, curves: Sequence[str], obligors: list[str], names: np.ndarray, falls: Floats
    ) -> None:
        """`names` has, for each obligor, one of its rows of `Shares.names`."""
        self.curves, self.obligors, self.names, self.falls = curves, obligors, names, falls

    @cached_property
    def name(self) -> str:
        """Such as ACME/BETA. No share's own name has a slash."""
        return "/".join(curve.removeprefix("EQ/") for curve in self.curves)

    @cached_property
    def has_grid(self) -> bool:
        indices = _indices(self.falls)
        return smallest_grid(len(self.curves) - indices, indices) <= LARGEST_GRID

    @cached_property
    def distinct_falls(self) -> tuple[Floats, np.ndarray]:
        """The distinct rows of `falls`, and each obligor's place among them."""
        return np.unique(self.falls, axis=0, return_inverse=True)

    @cached_property
    def grid(self) -> Floats:
        """(node, curve): the states in which joint defaults are priced. The last curve runs
        fastest."""
        mesh = np.meshgrid(*grid_axes(self.falls), indexing="ij")
        return np.column_stack([axis.ravel() for axis in mesh])

    def falls_of(self, obligor: str) -> Floats:
        """Return that obligor's row of `falls`, or zeros if the basket has none of its shares."""
        if obligor not in self.obligors:
            return np.zeros(len(self.curves))
        return self.falls[self.obligors.index(obligor)]


class Shares:
    """The obligors behind each share price and index of a market."""

    def __init__(self, issuers: pl.DataFrame) -> None:
        """`issuers` has `group`, `qualifier`, `obligor`, `share` and `in_drc`."""
        listed = issuers.filter("in_drc", pl.col("group").str.starts_with("EQ/"))
        self.names = listed["group", "qualifier"]
        self._members: dict[str, list[tuple[int, str, float]]] = defaultdict(list)
        for name, (curve, obligor, weight) in enumerate(listed["group", "obligor", "share"].rows()):
            self._members[curve].append((name, obligor, weight))
        self._baskets: dict[tuple[str, ...], Basket] = {}

    def basket(self, curves: Sequence[str]) -> Basket | None:
        """Return the basket of the shares and indices among these curves, if there are any."""
        prices = tuple(sorted(curve for curve in curves if curve in self._members))
        if prices and prices not in self._baskets:
            self._baskets[prices] = self._basket_of(prices)
        return self._baskets.get(prices)

    def named(self, name: str) -> Basket:
        """Return the basket that has this `Basket.name`."""
        basket = self.basket([f"EQ/{share}" for share in name.split("/")])
        assert basket
        return basket

    def _basket_of(self, curves: tuple[str, ...]) -> Basket:
        names: dict[str, int] = {}
        falls: dict[str, Floats] = defaultdict(lambda: np.zeros(len(curves)))
        for axis, curve in enumerate(curves):
            for name, obligor, weight in self._members[curve]:
                names.setdefault(obligor, name)
                falls[obligor][axis] += weight
        weights = np.array([*falls.values()]).clip(max=1.0)
        return Basket(curves, list(names), np.array([*names.values()]), weights)


def grid_axes(falls: Floats) -> list[Floats]:
    """Return each curve's nodes, from 0 to 1. They are all the falls that it can have, if those are
    few enough; a share has two."""
    indices = _indices(falls)
    room = LARGEST_GRID / smallest_grid(falls.shape[1] - indices, 0)
    count = int(round(room ** (1 / indices), 9)) if indices else 2
    count = min(count, MOST_NODES.get(indices, count))
    return [_nodes(np.sort(weights[weights > 0]), count) for weights in falls.T]


def _indices(falls: Floats) -> int:
    return int((np.count_nonzero(falls, axis=0) > 1).sum())


def _nodes(weights: Floats, count: int) -> Floats:
    sums = np.zeros(1)
    for weight in weights:
        sums = np.sort(np.append(sums, sums + weight))
        sums = sums[np.diff(sums, prepend=-1.0) > 10.0**-DIGITS]
        if len(sums) > count:
            sums = USUAL_FALL * np.sinh(np.linspace(0, np.arcsinh(1 / USUAL_FALL), count))
            break
    return np.append(sums[:-1], 1.0)
