"""The factors that a file lists.

A history may have a file a day, each with much the same thousands of factors. Every task is sent
all their lists, so these share one list of names and hold a bit for each.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress
from typing import Any

import numpy as np

Places = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class _Every:
    names: list[str]

    @cached_property
    def place_of(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def __getstate__(self) -> dict[str, Any]:
        return {"names": self.names}


@dataclass(frozen=True, eq=False)
class Listed:
    every: _Every
    bits: np.ndarray  # packed: which of those it has

    @classmethod
    def of(cls, names: Iterable[str]) -> "Listed":
        every = _Every(list(names))
        return cls(every, np.packbits(np.ones(len(every.names), bool)))

    @property
    def is_held(self) -> np.ndarray:
        return np.unpackbits(self.bits, count=len(self.every.names)).view(bool)

    def __iter__(self) -> Iterator[str]:
        return compress(self.every.names, self.is_held.tobytes())

    def __len__(self) -> int:
        return int(np.count_nonzero(self.is_held))

    def __contains__(self, name: str) -> bool:
        place = self.every.place_of.get(name)
        return place is not None and bool(self.bits[place // 8] & 128 >> place % 8)

    def index(self, name: str) -> int:
        """Of one that it has."""
        return int(np.count_nonzero(self.is_held[: self.every.place_of[name]]))


def names_in(lists: Iterable[Listed]) -> list[str]:
    """Sorted."""
    return sorted({name for own in {*lists} for name in own})


def shared(lists: Sequence[Listed]) -> list[Listed]:
    """The same lists, each of which must be sorted. Those that are equal become one."""
    names_of = {own: tuple(own) for own in {*lists}}
    distinct = {*names_of.values()}
    every = _Every(sorted(set().union(*distinct)))

    def among_all(names: tuple[str, ...]) -> Listed:
        is_held = np.zeros(len(every.names), bool)
        is_held[[every.place_of[name] for name in names]] = True
        return Listed(every, np.packbits(is_held))

    by_names = {names: among_all(names) for names in distinct}
    found = {own: by_names[names] for own, names in names_of.items()}
    return [found[own] for own in lists]


def places_in(lists: Iterable[Listed], wanted: Sequence[str]) -> list[Places]:
    """For each list, the wanted names that it has: their places among those, and in the list."""

    @cache
    def among(every: _Every) -> Places:
        places = np.array([every.place_of.get(name, -1) for name in wanted], int)
        return np.flatnonzero(places >= 0), places[places >= 0]

    @cache
    def within(own: Listed) -> Places:
        (here, places), is_held = among(own.every), own.is_held
        has = is_held[places]
        return here[has], np.cumsum(is_held)[places[has]] - 1

    return [within(own) for own in lists]
