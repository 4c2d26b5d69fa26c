"""What an approach hands over to be stored."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.approaches.daily_tables import BANK
from riskgrid.store.exchange import Handle
from riskgrid.wording import of_desks

Figures = dict[str, dict[str, Any]]  # by owner, as in the JSON


@dataclass
class Outcome:
    figures: Figures
    official: Figures  # what later dates read
    arrays: list[xr.Dataset] = field(default_factory=list)  # by `owner`
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    large_tables: Mapping[str, Handle[pl.DataFrame]] = field(default_factory=dict)
    # By earlier run and set of desks, what was worked out from its vectors; see `restatement`.
    restated: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)

    def without(self, owners: Collection[str]) -> "Outcome":
        """Return a copy in which only later dates read of these owners."""

        def arrays(results: xr.Dataset) -> xr.Dataset:
            return results.drop_sel(owner=list(owners), errors="ignore") if owners else results

        def rows(table: pl.DataFrame) -> pl.DataFrame:
            return table.filter(~pl.col("owner").is_in([*owners])) if "owner" in table else table

        return replace(
            self,
            figures=deepcopy(
                {o: figures for o, figures in self.figures.items() if o not in owners}
            ),
            official=deepcopy(self.official),
            arrays=[*map(arrays, self.arrays)],
            tables={name: rows(table) if owners else table for name, table in self.tables.items()},
            warnings=[*self.warnings],
        )

    def not_computed(self, owner: str, key: str, reason: str) -> None:
        self.figures[owner][key] = None
        self.figures[owner]["reasons"][key] = reason

    def mark_incomplete(
        self, omissions: Mapping[str, list[str]], owners: Mapping[str, list[str]]
    ) -> None:
        """`omissions` are as in `Findings`, and `owners` have their desks. A daily table names the
        bank in its column of desks."""
        are_general = {
            cause: not concerned or BANK in map(str.lower, concerned)
            for cause, concerned in omissions.items()
        }
        for owner, desks in owners.items():
            own = self.figures[owner]
            for cause, concerned in omissions.items():
                if names := [desk for desk in concerned if desk in desks]:
                    own["incomplete"].append(of_desks(cause, names))
                elif are_general[cause] and own.get("in_model", True):
                    own["incomplete"].append(cause)
