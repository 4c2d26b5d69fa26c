"""A job that has passed every check. Only the modules that direct an approach's tasks take the
whole of it.

It is light: trades, history, CRIF rows and vectors stay in the store until a task asks for them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.averages import Period
from riskgrid.approaches.building_blocks.tables import LegInputs
from riskgrid.approaches.coverage import Coverage
from riskgrid.approaches.internal_model.tables import ModelInputs
from riskgrid.approaches.labels import Labelling
from riskgrid.approaches.offsetting import Offsetting
from riskgrid.approaches.owners import Owners
from riskgrid.approaches.standardised.rows import StandardisedInputs
from riskgrid.approaches.standing import Backtesting
from riskgrid.book.live import LiveBook
from riskgrid.errors import Problem
from riskgrid.market.history.history import History
from riskgrid.market.market import Market
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Notes
from riskgrid.settings.job import MARKET_FILES, Job
from riskgrid.store.exchange import Handle
from riskgrid_kernels.jit import Floats

SHOCKED_BY = ("factor", "relative", "in_es", "in_reduced_set", "stand_in", "stress_bucket")


class Checked(NamedTuple):
    """What an approach may check its own tables against."""

    rules: Rules
    book: LiveBook
    terms: pl.DataFrame  # `trade_terms`, of the trades that are IS_MARKED
    whole: Market  # with every factor of the history
    parts: Sequence[Any]  # of its own `read_desks`; none, if no rule reads the trades' terms


@dataclass(frozen=True)
class Scenarios:
    calibration: Calibration  # those that come from the history
    given: Mapping[str, xr.DataArray]  # by cube: the bank's own shocks
    vectors: Mapping[str, Mapping[str, Floats]]  # P&L from another engine: cube -> desk -> vectors
    vector_trades: Handle[pl.DataFrame]  # the `trade_id` of those that they stand for
    dates: Mapping[str, np.ndarray]  # of each cube

    def shocks(self, cube: str) -> xr.DataArray:
        """(factor, scenario); NaN for a factor that does not move in this cube."""
        return self.given[cube] if cube in self.given else self.calibration.shocks(cube)

    @property
    def has_one_day(self) -> bool:
        """A bank's own scenarios or vectors may have no one-day set."""
        return "one_day" in self.dates and (not self.vectors or "one_day" in self.vectors)


class Record(NamedTuple):
    """Of what was read, and what is doubtful in it."""

    notes: Notes
    report: dict[str, Any]  # as `riskgrid check` prints it
    warnings: list[Problem]
    omissions: dict[str, list[str]]  # as in `Findings`
    failed: list[dict[str, Any]]  # the trades that are left out, as in the JSON

    @property
    def files(self) -> dict[str, dict[str, str]]:
        """By job key, its `path` and `sha256`."""
        return self.notes.hashes


@dataclass(frozen=True)
class Inputs:
    job: Job
    rules: Rules
    book: LiveBook
    market: Market  # only the curves that the book reads
    rates: dict[str, float]  # today's price of each currency that the history links
    scenarios: Scenarios
    coverage: Coverage
    model: ModelInputs
    standardised: StandardisedInputs
    legs: LegInputs
    additions: Mapping[str, Handle[Any]]  # the tables of each, by its name
    limits: list[dict[str, Any]]
    record: Record

    @property
    def history(self) -> History:
        return self.scenarios.calibration.history

    @property
    def offsetting(self) -> Offsetting:
        return self.model.offsetting

    @property
    def owners(self) -> Owners:
        return self.offsetting.owners

    @property
    def period(self) -> Period:
        return Period.of(self.job.as_of, self.history.dates, self.rules.total)

    @property
    def backtesting(self) -> Backtesting:
        job, model = self.job, self.model
        return Backtesting(
            job.as_of,
            job.model,
            self.rules.backtest,
            self.history.dates,
            model.desks,
            model.listed is not None,
            self.coverage.with_pnl,
            model.pnl,
            self.rules.gaps.get("returning_desks"),
            self.rules.allows_model,
            self.coverage.with_funds if self.rules.sa.funds.bars_desk else (),
        )

    @cached_property
    def labelling(self) -> Labelling:
        return Labelling(
            self.market, self.rules.es.horizons, self.job.es.horizons, self.standardised.funds
        )

    def tables_of(self, addition: str) -> Any:
        return self.additions[addition].get()

    def market_fingerprint(self) -> str:
        """A hash of all that a shard's figures depend on, apart from its trades and its desk."""
        job = self.job
        settings = job.rules, self.rules.model_dump(mode="json"), job.standardised.model_dump()
        return fingerprint(self._without_rules(), settings)

    def scenario_fingerprint(self) -> str:
        """The same for its P&L alone, given its factors' liquidity horizons. Rule sets that make
        the same scenarios have the same."""
        factors = self.market.factors.select(SHOCKED_BY).write_csv()
        return fingerprint(self._without_rules(), self.rules.es.horizons, factors)

    def _without_rules(self) -> str:
        names = {*MARKET_FILES} - {"overlay"}
        files = {key: own["sha256"] for key, own in self.record.files.items() if key in names}
        job, dates = self.job, (self.market.as_of, self.job.as_of, self.job.model.tested_on)
        settings = job.currency, job.model.buckets, job.ses.net_buckets, job.pricing.model_dump()
        windows = self.scenarios.calibration.windows
        return fingerprint(code_hash(), versions(), files, dates, settings, windows)

    def fingerprint(self) -> str:
        """A hash of all in the job that the run's figures depend on."""
        files = {key: own["sha256"] for key, own in self.record.files.items() if key != "job"}
        return fingerprint(
            self.market_fingerprint(), files, self.job.settings(), self.book.catalogue.hashes
        )
