"""A finished run."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.api.sa import Standardised
from riskgrid.api.summary import summarise
from riskgrid.errors import InputError, Problem
from riskgrid.store.book import read_book
from riskgrid.store.cubes import read_group, read_tables
from riskgrid.store.manifest import Verified
from riskgrid.store.place import Place


class Run:
    """A stored run. Opening one checks every file against its checksum.

    Raises `StoreError` if the run is unfinished or damaged.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        place = Place.of(path)
        if not (place.path.is_dir() if place.is_local else place.exists()):
            raise InputError([Problem(str(place), "is not the folder of a run")])
        self._files = Verified(place)

    @classmethod
    def _of(cls, files: Verified) -> "Run":
        run = cls.__new__(cls)
        run._files = files
        return run

    @property
    def path(self) -> Path | str:
        """Its folder; or, in a bucket, its URL."""
        place = self._files.place
        return place.path if place.is_local else place.url

    @property
    def _folder(self) -> Path:
        return self._files.folder

    def __repr__(self) -> str:
        return f"riskgrid.Run({str(self.path)!r})"

    @cached_property
    def results(self) -> xr.Dataset:
        """P&L vectors and capital; `attrs` holds settings, input hashes and versions."""
        return read_group(self._folder, "").load()

    @cached_property
    def trades(self) -> pl.DataFrame:
        """The trades as they were read, with `pv`: today's value in the reporting currency."""
        stored, table = read_group(self._folder, "trades"), read_book(self._folder)
        # The bank's own value, if its file has one, is kept beside ours.
        table = table.rename({"pv": "input_pv"}, strict=False)
        return table.with_columns(pv=stored["trade_pv"].to_numpy())

    @cached_property
    def standardised(self) -> Standardised:
        """The standardised approach's working. Raises `InputError` if the run has none."""
        if "sa_sbm" not in self.results:
            raise InputError(
                [
                    Problem(
                        str(self.path),
                        (
                            "has no sensitivities: sa is not among its"
                            " measures, or its rules have none"
                        ),
                    )
                ]
            )
        attrs = self.results.attrs
        return Standardised(
            read_tables(self._folder, "standardised"),
            attrs["settings"] | attrs | {"rules": attrs["settings"]["rules"]},
        )

    @cached_property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Every step of the working that the run has, by name."""
        steps = self.standardised.tables if "sa_sbm" in self.results else {}
        return steps | read_tables(self._folder, "working")

    def summary(self) -> dict[str, Any]:
        """The figures as plain data, as `riskgrid run --json` prints them."""
        return summarise(self.results) | {"run": str(self.path)}
