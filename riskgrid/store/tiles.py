"""Large Zarr arrays of factors by days, which many tasks write and read a tile at a time.

Zarr's reader would take a lost chunk for the fill value, and fetch each chunk again for every task.
"""

import mmap
import os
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
TILES_KEPT, TILES_CHECKED = 64, 2**14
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
        data = np.empty(height * width * 8 + 4, np.uint8)
        cells, checksum = data[:-4].view("<f8").reshape(height, width), data[-4:].view("<u4")
        for first in range(0, self.shape[1], width):
            part = values[:, first : first + width]
            if part.shape != cells.shape:
                cells[:] = np.nan
            cells[: len(part), : part.shape[1]] = part
            checksum[0] = google_crc32c.value(cells)
            yield f"c/{band.start // height}/{first // width}", data.tobytes()

    def rows(self, rows: np.ndarray, columns: np.ndarray | None = None) -> Values:
        """These rows, and these columns or all. Both must rise."""
        (height, width), columns = (
            self.tile,
            np.arange(self.shape[1]) if columns is None else columns,
        )
        found = np.empty((len(rows), len(columns)))
        for across, into, chosen in _by_tile(columns, width):
            for band, down, places in _by_tile(rows, height):
                found[down, into] = _tile(self.folder, band, across, width)[places][:, chosen]
        return found

    def blocks(self, rows: np.ndarray, columns: range | None = None) -> Iterator[Values]:
        """Likewise, a tile's width at a time. Each block is overwritten by the next."""
        (height, width), columns = self.tile, columns or range(self.shape[1])
        bands, block = list(_by_tile(rows, height)), np.empty((len(rows), width))
        for first in range(columns.start - columns.start % width, columns.stop, width):
            for band, down, places in bands:
                _copy_rows(_tile(self.folder, band, first // width, width), places, block[down])
            yield block[:, max(columns.start - first, 0) : columns.stop - first]

    def is_intact(self) -> bool:
        across = range(-(-self.shape[1] // self.tile[1]))
        try:
            for band in range(len(self.bands())):
                for column in across:
                    _tile(self.folder, band, column, self.tile[1])
        except StoreError:
            return False
        return True


def own_checksum(data: bytes) -> str:
    """That with which a tile's file ends."""
    return f"{len(data)}-{data[-4:].hex()}"


def _by_tile(places: np.ndarray, size: int) -> Iterator[tuple[int, slice, slice | np.ndarray]]:
    """Each tile along an axis, which of the places lie in it, and where."""
    tiles, within = np.divmod(places, size)
    for start, stop in pairwise(np.flatnonzero(np.diff(tiles, prepend=-1, append=-1)).tolist()):
        is_unbroken = within[stop - 1] - within[start] == stop - start - 1
        own = slice(within[start], within[stop - 1] + 1) if is_unbroken else within[start:stop]
        yield int(tiles[start]), slice(start, stop), own


def _copy_rows(tile: Values, places: slice | np.ndarray, out: Values) -> None:
    if isinstance(places, slice):
        out[:] = tile[places]
    else:  # indexing, like any other mode, would copy them twice
        tile.take(places, axis=0, out=out, mode="clip")


def _tile(folder: Place, band: int, column: int, width: int) -> Values:
    file = folder / f"c/{band}/{column}"
    try:
        data = _mapped(file) if file.is_local else _downloaded(file)
    except FileNotFoundError:
        raise StoreError(f"{folder} has lost a chunk; run again") from None
    except OSError as error:
        raise StoreError(f"cannot read the store at {file}: {error}") from None
    return np.frombuffer(data, "<f8", len(data) // 8).reshape(-1, width)


def _mapped(file: Place) -> mmap.mmap:
    """A task then touches only the rows that it needs."""
    descriptor = os.open(file.url, os.O_RDONLY)  # a shard opens hundreds, so it needs no buffer
    try:
        status = os.fstat(descriptor)
        _check_once(file, status.st_ino, status.st_size, status.st_mtime_ns)
        return mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
    finally:
        os.close(descriptor)


@lru_cache(maxsize=TILES_CHECKED)
def _check_once(file: Place, *version: int) -> None:
    _checked(file)


@lru_cache(maxsize=TILES_KEPT)
def _downloaded(file: Place) -> bytes:
    return _checked(file)


def _checked(file: Place) -> bytes:
    if google_crc32c.value(data := file.read()) != INTACT:
        raise StoreError(f"{file} is a damaged chunk; run again")
    return data
