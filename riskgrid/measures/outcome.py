"""What an approach hands over to be stored."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl
import xarray as xr

Figures = dict[str, dict[str, Any]]  # by owner, as in the JSON


@dataclass
class Outcome:
    figures: Figures
    official: Figures  # what later dates read
    arrays: list[xr.Dataset] = field(default_factory=list)  # by `owner`
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    standardised: dict[str, pl.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def absent(self, owner: str, key: str, reason: str) -> None:
        self.figures[owner][key] = None
        self.figures[owner]["reasons"][key] = reason
