"""All that a report may show."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.approaches.desks import OFFSETTING_GROUPS
from riskgrid.approaches.figures import adjustment
from riskgrid.report import tables
from riskgrid.wording import amount, breach, in_words

ARRAYS = (
    "bank_es_by_horizon",
    "bank_imcc_by_window",
    "imcc_by_window",
    "bank_pnl",
    "one_day_pnl",
    "bank_ten_day_pnl",
    "bank_scenario_matrix",
)


@dataclass(frozen=True)
class Contents:
    summary: dict[str, Any]
    results: xr.Dataset
    tables: dict[str, pl.DataFrame]  # contributions, and the run's working
    business_lines: Mapping[str, str] = field(default_factory=dict)  # by desk

    def by_group(self, name: str) -> dict[str, xr.DataArray]:
        """Return a variable of each offsetting group, or else of the bank, which is the only one.
        Each key goes at the end of a title."""
        if not (groups := self.summary.get(OFFSETTING_GROUPS)):
            return {"": self.results[f"bank_{name}"]}
        variable = self.results[f"group_{name}"]
        return {
            f": {group}": variable.sel(group=f"{OFFSETTING_GROUPS}/{group}", drop=True)
            for group in groups
        }

    def attention(self) -> Iterator[tuple[str, str]]:
        """Each with its kind, the gravest first."""
        summary, bank = self.summary, self.summary["bank"]
        if staleness := summary.get("stale"):
            yield "Stale", staleness
        yield from (("Breach", breach(limit)) for limit in summary["limits"] if limit["breached"])
        for zone in ("red", "amber"):
            if names := [name for name, own in summary["desks"].items() if own.get("zone") == zone]:
                yield zone.capitalize(), f"{', '.join(names)}: in the {zone} zone"
        lacks = (reason for reason in bank["incomplete"] if reason != staleness)
        yield from (("Incomplete", in_words(reason)) for reason in lacks)
        if bank.get("adjustments"):
            total = amount(adjustment(bank))
            yield "Adjusted", f"Adjustments of {total} stand apart from the computed capital"
        yield from (("Warning", warning) for warning in summary["warnings"] if warning != staleness)
        quality = summary["data_quality"]
        if count := quality["filled_cells"]:
            yield "Data", f"{count:,} empty cells of the history took the last value"
        if proxies := quality["proxies"]:
            yield "Data", f"{len(proxies):,} factors borrow part of their history from a proxy"

    def every_table(self) -> dict[str, pl.DataFrame]:
        """Under names of ours, never a user's: they become those of files and sheets."""
        summary = self.summary
        found = {
            kind: tables.desks_table(summary, kind) for kind in tables.GROUPS if summary.get(kind)
        }
        found["attention"] = pl.DataFrame(
            list(self.attention()), {"kind": pl.String, "message": pl.String}, orient="row"
        )
        found["figures"] = tables.every_figure(summary)
        if summary["limits"]:
            found["limits"] = pl.DataFrame(summary["limits"], infer_schema_length=None)
        if events := summary.get("sign_offs"):
            keys = ("action", "by", "at", "note", "run")
            found["sign_offs"] = pl.DataFrame([{key: own[key] for key in keys} for own in events])
        found |= self.tables
        found |= {
            name: tables.flat(self.results[name], name.removeprefix("bank_"))
            for name in ARRAYS
            if name in self.results
        }
        return found | {"provenance": tables.provenance(summary, self.results.attrs)}
