"""The history in the store: a Zarr cube for each piece of its files, named by what was read.

A run that meets the same piece again does not parse it. Tiles that two cubes have in common, as
when a file is written anew with one more day, are on the disk once.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskgrid.market.history.listed import Listed
from riskgrid.market.history.series import Series
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.store.arrays import Array, Files, group_files, tiled_description
from riskgrid.store.checked_files import npz_arrays, npz_bytes, read_checked, write_checked
from riskgrid.store.place import Place
from riskgrid.store.tiles import Tiles, own_checksum
from riskgrid.store.workspace import write_files
from riskgrid.tables.pieces import Piece
from riskgrid.tables.source import Reading

FOLDER, INDEX = "history", ".index"


class Shelf(NamedTuple):
    """Where one piece's series lie."""

    store: Place
    name: str

    @classmethod
    def of(cls, store: Place, piece: Piece, reading: Reading) -> "Shelf":
        """`reading` is as it stands before the piece is parsed."""
        settings = reading.settings.model_dump(exclude={"path"})
        conventions = reading.decimal, reading.orders, reading.facts.get("marks")
        year = reading.as_of.year  # two digits for a year are read by it
        parts = (
            code_hash(),
            versions(),
            piece.name,
            piece.source.partition,
            settings,
            conventions,
            year,
        )
        return cls(store, fingerprint(*parts)[:32])

    def find(self, reading: Reading) -> list[Series] | None:
        """If they are there and intact; `reading` then gets what parsing them found."""
        if (data := read_checked(self._place(INDEX))) is None:
            return None
        arrays = npz_arrays(data)
        record = json.loads(arrays["record"].tobytes())
        if record["read_up_to"] and record["read_up_to"] < str(reading.as_of):
            return None
        found = []
        for place, own in enumerate(record["series"]):
            dates, rows = arrays[f"dates{place}"], arrays[f"rows{place}"]
            tiles = Tiles(self._place(own["cube"]) / "level", (len(own["names"]), len(dates)))
            if not tiles.is_intact():
                return None
            found.append(
                Series(
                    reading.file,
                    Listed.of(own["names"]),
                    dates,
                    tiles,
                    rows,
                    own["is_calendar"],
                    Listed.of(own["scaled"]),
                )
            )
        reading.decimal, reading.orders = record["decimal"], record["orders"]
        reading.facts = reading.facts | record["facts"] | _of_the_file(reading.facts)
        return found

    def put(
        self, every: Sequence[Series], reading: Reading, *, is_cut: bool, is_reusable: bool
    ) -> list[Series]:
        """The same series, with their levels in the store. If `is_cut`, those after `as_of` have
        not been read."""
        read_up_to = str(reading.as_of) if is_cut else ""
        cubes = [f"{read_up_to and '-'}{read_up_to}-{place}" for place in range(len(every))]
        stored = [self._put(cube, own) for cube, own in zip(cubes, every, strict=True)]
        if not is_reusable:
            return stored
        record = {
            "read_up_to": read_up_to,
            "decimal": reading.decimal,
            "orders": reading.orders,
            "facts": reading.facts,
            "series": [
                {
                    "cube": cube,
                    "names": list(own.names),
                    "is_calendar": own.is_calendar,
                    "scaled": list(own.scaled),
                }
                for cube, own in zip(cubes, every, strict=True)
            ],
        }
        arrays = {"record": np.frombuffer(json.dumps(record).encode(), np.uint8)}
        for place, own in enumerate(every):
            arrays |= {f"dates{place}": own.dates, f"rows{place}": own.row_numbers}
        write_checked(self._place(INDEX), npz_bytes(arrays))  # last
        return stored

    def _put(self, cube: str, series: Series) -> Series:
        tiles = Tiles(self._place(cube) / "level", (len(series.names), len(series.dates)))
        # No manifest lists these, and their SHA-256 would add half to the time of writing them.
        write_files(self.store, self._place(cube), "", _files(series, tiles), own_checksum)
        return replace(series, levels=tiles)

    def _place(self, ending: str) -> Place:
        return self.store / FOLDER / (self.name + ending)


def pieces_of(every: Iterable[Series]) -> list[str]:
    """The names of the shelves that they lie on."""
    cubes = (own.levels.folder.url.split("/")[-2] for own in every if isinstance(own.levels, Tiles))
    return sorted({cube.partition("-")[0] for cube in cubes})


def _of_the_file(facts: dict[str, Any]) -> dict[str, Any]:
    """Those that rows added since may have changed."""
    return {key: facts[key] for key in ("encoding", "last_row", "format", "packed") if key in facts}


def _files(series: Series, tiles: Tiles) -> Files:
    labels = {"factor": np.array(list(series.names), dtype=object), "date": series.dates}
    yield from group_files({name: Array([name], values) for name, values in labels.items()})
    yield "level/zarr.json", tiled_description([*labels], tiles.shape, tiles.tile, {})
    assert isinstance(series.levels, np.ndarray)
    for band in tiles.bands():
        yield from (
            (f"level/{name}", data) for name, data in tiles.encoded(band, series.levels[band])
        )
