"""Large Zarr arrays of factors by days, which many tasks write and read a tile at a time.

Zarr's reader would take a lost chunk for the fill value, and fetch each chunk again for every task.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import StoreError
from riskgrid.store.place import Place

HEIGHT, WIDTH = 1024, 256  # a tile is 2 MB
TILES_KEPT = 64
INTACT = 0x48674BC7  # the CRC-32C of any bytes that end in their own
Values = NDArray[np.float64]


@dataclass(frozen=True)
class Tiles:
    folder: Place
    shape: tuple[int, int]

    @property
    def tile(self) -> tuple[int, int]:
        return min(HEIGHT, max(self.shape[0], 1)), min(WIDTH, max(self.shape[1], 1))

    def bands(self) -> list[slice]:
        """The rows of each line of tiles, which one task writes."""
        height, count = self.tile[0], self.shape[0]
        return [slice(first, min(first + height, count)) for first in range(0, count, height)]

    def encoded(self, band: slice, values: Values) -> Iterator[tuple[str, bytes]]:
        """A band's files. They neither compress nor need to."""
        height, width = self.tile
        cells = np.empty((height, width), "<f8")
        for first in range(0, self.shape[1], width):
            part = values[:, first : first + width]
            if part.shape != cells.shape:
                cells[:] = np.nan
            cells[: len(part), : part.shape[1]] = part
            data = cells.tobytes()
            checksum = google_crc32c.value(data).to_bytes(4, "little")
            yield f"c/{band.start // height}/{first // width}", data + checksum

    def rows(self, rows: np.ndarray) -> Values:
        """These rows, which must rise."""
        found = np.empty((len(rows), self.shape[1]))
        for first, block in zip(
            range(0, self.shape[1], self.tile[1]), self.blocks(rows), strict=True
        ):
            found[:, first : first + block.shape[1]] = block
        return found

    def blocks(self, rows: np.ndarray, columns: range | None = None) -> Iterator[Values]:
        """The same, a tile's width at a time. Each block is overwritten by the next."""
        (height, width), columns = self.tile, columns or range(self.shape[1])
        bands, places = np.divmod(rows, height)
        edges = np.flatnonzero(np.diff(bands, prepend=-1, append=-1)).tolist()
        block = np.empty((len(rows), width))
        for first in range(columns.start - columns.start % width, columns.stop, width):
            for start, stop in pairwise(edges):
                tile = _tile(self.folder, int(bands[start]), first // width, width)
                tile.take(places[start:stop], axis=0, out=block[start:stop], mode="clip")
            yield block[:, max(columns.start - first, 0) : columns.stop - first]

    def is_intact(self) -> bool:
        across = range(-(-self.shape[1] // self.tile[1]))
        try:
            for band in range(len(self.bands())):
                for column in across:
                    _checked(self.folder, band, column)
        except StoreError:
            return False
        return True


@lru_cache(maxsize=TILES_KEPT)
def _tile(folder: Place, band: int, column: int, width: int) -> Values:
    data = _checked(folder, band, column)
    return np.frombuffer(data, "<f8", len(data) // 8).reshape(-1, width)


def _checked(folder: Place, band: int, column: int) -> bytes:
    try:
        data = (folder / f"c/{band}/{column}").read()
    except FileNotFoundError:
        raise StoreError(f"{folder} has lost a chunk; run again") from None
    if google_crc32c.value(data) != INTACT:
        raise StoreError(f"{folder} has a damaged chunk; run again")
    return data
