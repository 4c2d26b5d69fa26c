"""A job that has passed every check."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.building_blocks.tables import BookInputs
from riskgrid.approaches.internal_model.tables import ModelInputs
from riskgrid.book.trades import Book
from riskgrid.errors import Problem
from riskgrid.market.history.history import History
from riskgrid.market.market import Market
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.market.scenarios.historical import Window
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.rules.model import Rules
from riskgrid.settings.job import MARKET_FILES, Job
from riskgrid.settings.plugins import Catalogue
from riskgrid.tables.source import Source
from riskgrid.tables.table import Reader
from riskgrid_kernels.jit import Floats


@dataclass(frozen=True)
class Inputs:
    job: Job
    rules: Rules
    catalogue: Catalogue
    book: Book
    live: dict[str, pl.DataFrame]  # the trades that have not matured, by type
    market: Market  # only the curves that the book reads
    calibration: Calibration
    levels: dict[str, float]  # today, of every factor in the history
    own_cubes: dict[str, xr.DataArray]  # those that the bank gives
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
    minor: dict[str, str]  # the factors that came in a minor currency, and that currency
    rates: dict[str, float]  # today's price of each currency that the history links
    issuers: pl.DataFrame  # see `issuers.SCHEMA`
    indices: dict[str, list[str]]  # index -> why it must be looked through, if it must
    crif: pl.DataFrame
    unknown_default_risk: list[str]  # desks with a plug-in that does not declare it
    warnings: list[Problem]
    omissions: dict[str, list[str]]  # as in `Findings`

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

    @property
    def windows(self) -> Mapping[str, Window]:
        """The cubes that come from the history."""
        return self.calibration.windows

    def moves(self, name: str) -> xr.DataArray:
        return self.calibration.moves(name)

    def shocks(self, cube: str) -> xr.DataArray:
        """(factor, scenario); NaN for a factor that does not move in this cube."""
        return self.own_cubes[cube] if cube in self.own_cubes else self.calibration.shocks(cube)

    def report(self) -> dict[str, Any]:
        """What was read, and what is doubtful in it."""
        by_type, repairs = self.book.by_type, self.calibration.repairs
        total = len(self.book.table.cells)
        return {
            "as_of": self.job.as_of.isoformat(),
            "currency": self.job.currency,
            "trades": {
                "total": total,
                "matured": total - sum(map(len, self.live.values())),
                "by_type": {type: len(trades) for type, trades in by_type.items()},
                "labels": self.book.table.columns,
            },
            "data_quality": {
                "history_start": str(self.raw_history.dates[0]),
                "history_rows": len(self.raw_history.dates),
                "factors_read": len(self.market.factors),
                "filled_cells": sum(repairs.filled.values()),
                "filled_by_factor": repairs.filled,
                "proxies": repairs.borrowed,
                "minor_currencies": self.minor,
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
        settings = (
            job.currency,
            job.rules,
            job.model.buckets,
            job.ses.net_buckets,
            job.standardised.model_dump(),
        )
        return fingerprint(code_hash(), versions(), files, dates, settings, self.windows)

    def fingerprint(self) -> str:
        """A hash of all in the job that the run's figures depend on."""
        files = {key: file["sha256"] for key, file in self.files.items() if key != "job"}
        return fingerprint(
            self.market_fingerprint(), files, self.job.settings(), self.catalogue.hashes()
        )
