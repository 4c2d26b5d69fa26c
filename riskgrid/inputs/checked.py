"""A job that has passed every check."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Problem
from riskgrid.inputs.blocks.load import BookInputs
from riskgrid.inputs.history import History
from riskgrid.inputs.job import MARKET_FILES, Job
from riskgrid.inputs.model.load import ModelInputs
from riskgrid.inputs.plugins import Catalogue
from riskgrid.inputs.quality import Repairs
from riskgrid.inputs.reading.source import Source
from riskgrid.inputs.table import Reader
from riskgrid.inputs.trades import Book
from riskgrid.market.market import Market
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.rules.model import RISK_CLASSES, Rules
from riskgrid.scenarios.historical import Window, shocks
from riskgrid_kernels.jit import Floats


@dataclass(frozen=True)
class Inputs:
    job: Job
    rules: Rules
    catalogue: Catalogue
    book: Book
    live: dict[str, pl.DataFrame]  # the trades that have not matured, by type
    market: Market  # only the curves that the book reads
    history: xr.DataArray  # (factor, date): the market's factors, on the dates that are read
    levels: dict[str, float]  # today, of every factor in the history
    windows: dict[str, Window]  # the cubes that come from the history,
    own_cubes: dict[str, xr.DataArray]  # or else those that the bank gives
    dates: dict[str, np.ndarray]  # of each cube's scenarios
    vectors: dict[str, dict[str, Floats]]  # P&L from another engine: cube -> desk -> vectors
    eligibility: pl.DataFrame | None  # by factor; None if nothing says which are modellable
    model: ModelInputs
    books: BookInputs
    constituents: dict[str, pl.DataFrame]  # by index
    limits: list[dict[str, Any]]
    files: dict[str, dict[str, str]]  # job key -> its path and sha256
    readers: dict[str, Reader]  # by job key
    given: dict[str, list[Source]]  # tables that came from memory
    raw_history: History
    repairs: Repairs
    rates: dict[str, float]  # today's price of each currency that the history links
    issuers: pl.DataFrame  # see `issuers.SCHEMA`
    indices: dict[str, list[str]]  # index -> why it must be looked through, if it must
    crif: pl.DataFrame
    unknown_default_risk: list[str]  # desks with a plug-in that does not declare it
    warnings: list[Problem]

    @property
    def vector_desks(self) -> set[str]:
        return {desk for by_desk in self.vectors.values() for desk in by_desk}

    @property
    def unpriced_desks(self) -> set[str]:
        """Those with positions that come as figures from another system."""
        return self.vector_desks | {*self.crif["desk"].unique(), *self.books.desks}

    @property
    def previous_date(self) -> dt.date | None:
        dates = self.raw_history.dates
        return dates[-2].item() if len(dates) > 1 else None

    def levels_in(self, window: Window) -> xr.DataArray:
        first = np.searchsorted(
            self.history["date"], self.raw_history.dates[window.rows_read.start]
        )
        return self.history[:, first : first + len(window.rows_read)]

    def moves(self, name: str) -> xr.DataArray:
        """(factor, scenario) in a window; NaN where the history is not known, or not read."""
        window, relative = self.windows[name], self.market.factors["relative"].to_numpy()
        return shocks(self.levels_in(window), relative, window.lag)

    def shocks(self, cube: str) -> xr.DataArray:
        """(factor, scenario); NaN for a factor that does not move in this cube."""
        if cube in self.own_cubes:
            return self.own_cubes[cube]
        factors, moved = self.market.factors, self.moves(cube)
        # A non-modellable factor moves alone, and so may take its shocks from another window.
        for name in (name for name in RISK_CLASSES if f"{cube} {name}" in self.windows):
            own = ((factors["risk_class"] == name) & ~factors["modellable"]).to_numpy()
            moved[own] = self.moves(f"{cube} {name}").to_numpy()[own]
        moved[~factors["is_stressed" if cube == "stress" else "modellable"].to_numpy()] = np.nan
        return moved

    def report(self) -> dict[str, Any]:
        """What was read, and what is doubtful in it."""
        by_type = self.book.by_type
        total = len(self.book.table.cells)
        return {
            "as_of": self.job.as_of.isoformat(),
            "currency": self.job.currency,
            "trades": {
                "total": total,
                "matured": total - sum(map(len, self.live.values())),
                "by_type": {type: len(trades) for type, trades in by_type.items()},
            },
            "data_quality": {
                "history_start": str(self.raw_history.dates[0]),
                "history_rows": len(self.raw_history.dates),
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
        files = {key: file["sha256"] for key, file in self.files.items() if key in MARKET_FILES}
        job, dates = self.job, (self.market.as_of, self.job.as_of, self.job.model.tested_on)
        settings = (job.currency, job.rules, job.model.buckets, job.standardised.model_dump())
        return fingerprint(code_hash(), versions(), files, dates, settings, self.windows)

    def fingerprint(self) -> str:
        """A hash of all in the job that the run's figures depend on."""
        files = {key: file["sha256"] for key, file in self.files.items() if key != "job"}
        return fingerprint(
            self.market_fingerprint(), files, self.job.settings(), self.catalogue.hashes()
        )
