"""What it is worth to write and read Zarr's files directly, beside the library, on one cube of the
size that the large bank of `benchmarks.grid` stores twice: its history, and its stress shocks."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from benchmarks.timing import machine
from riskgrid.store.place import Place
from riskgrid.store.tiles import Tiles

FACTORS, DAYS, SHARDS, READ = 31_000, 5000, 114, 2000  # a shard reads this many factors
SAMPLE = 4  # shards


def processor_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def main() -> None:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        tiles = Tiles(Place(f"{folder}/own"), (FACTORS, DAYS))
        theirs = zarr.create_array(
            Path(folder, "zarr"),
            shape=tiles.shape,
            chunks=tiles.tile,
            dtype=float,
            fill_value=np.nan,
            compressors=Crc32cCodec(),
        )
        values = rng.standard_normal((tiles.tile[0], DAYS))
        shards = [np.sort(rng.choice(FACTORS, READ, replace=False)) for _ in range(SAMPLE)]

        def write_own() -> None:
            for band in tiles.bands():
                for name, data in tiles.encoded(band, values[: band.stop - band.start]):
                    (tiles.folder / name).write(data)

        def write_theirs() -> None:
            for band in tiles.bands():
                theirs[band] = values[: band.stop - band.start]

        writing = [processor_seconds(own) for own in (write_own, write_theirs)]
        np.testing.assert_array_equal(tiles.rows(shards[0]), theirs.oindex[shards[0]])
        reading = [
            processor_seconds(own) * SHARDS / SAMPLE
            for own in (
                lambda: [block.sum() for rows in shards for block in tiles.blocks(rows)],
                lambda: [theirs.oindex[rows].sum() for rows in shards],
            )
        ]
    print(f"{machine()}; processor seconds, directly and through Zarr {zarr.__version__}")
    print("Writing the cube: {:.1f} and {:.1f}".format(*writing))
    print("Reading it, scaled to {} shards: {:.1f} and {:.1f}".format(SHARDS, *reading))


if __name__ == "__main__":
    main()
