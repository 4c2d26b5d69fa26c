"""A job that has passed every check."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Problem
from riskgrid.inputs.job import Job
from riskgrid.inputs.plugins import Catalogue
from riskgrid.inputs.quality import Repairs
from riskgrid.inputs.trades import Book
from riskgrid.market.market import Market
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.rules.model import Rules
from riskgrid.scenarios.historical import Window

BOOK_FILES = ("job", "trades", "crif")


@dataclass(frozen=True)
class Inputs:
    job: Job
    rules: Rules
    catalogue: Catalogue
    book: Book
    live: dict[str, pl.DataFrame]  # the trades that have not matured, by type
    market: Market  # only the curves that the book reads
    history: xr.DataArray  # (factor, date), for the market's factors
    windows: dict[str, Window]
    files: dict[str, dict[str, str]]  # job key -> its path and sha256
    repairs: Repairs
    rates: dict[str, float]  # today's price of each currency that the history links
    issuers: pl.DataFrame  # see `issuers.SCHEMA`
    indices: dict[str, list[str]]  # index -> why it must be looked through, if it must
    crif: pl.DataFrame
    unknown_default_risk: list[str]  # desks with a plug-in that does not declare it
    warnings: list[Problem]

    def dates(self, window: str) -> np.ndarray:
        return self.history["date"].to_numpy()[self.windows[window].rows]

    def report(self) -> dict[str, Any]:
        """What was read, and what is doubtful in it."""
        by_type = self.book.by_type
        total = len(self.book.table.cells)
        first = self.history["date"].to_numpy()[0].astype("M8[D]")
        return {
            "as_of": self.job.as_of.isoformat(),
            "currency": self.job.currency,
            "trades": {
                "total": total,
                "matured": total - sum(map(len, self.live.values())),
                "by_type": {type: len(trades) for type, trades in by_type.items()},
            },
            "data_quality": {
                "history_start": str(first),
                "history_rows": self.history.sizes["date"],
                "factors_read": self.history.sizes["factor"],
                "filled_cells": sum(self.repairs.filled.values()),
                "filled_by_factor": self.repairs.filled,
                "proxies": self.repairs.borrowed,
            },
            "indices": {
                index: {"may_stay_whole": not reasons, "reasons": reasons}
                for index, reasons in self.indices.items()
            },
            "warnings": [str(warning) for warning in self.warnings],
        }

    def market_fingerprint(self) -> str:
        """A hash of all that a trade's P&L depends on, apart from the trade and its desk."""
        market = {key: file["sha256"] for key, file in self.files.items() if key not in BOOK_FILES}
        job = self.job
        return fingerprint(
            code_hash(), versions(), market, job.as_of, job.currency, job.rules, self.windows
        )

    def fingerprint(self) -> str:
        """A hash of all that the run's figures depend on."""
        trades = [self.files.get(key, {}).get("sha256") for key in BOOK_FILES[1:]]
        return fingerprint(
            self.market_fingerprint(), trades, self.job.settings(), self.catalogue.hashes()
        )
