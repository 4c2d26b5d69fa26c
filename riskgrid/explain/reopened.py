"""A stored run as inputs again, with any book in place of its own."""

import datetime as dt
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.official_days import Earlier, EarlierRuns
from riskgrid.approaches.owners import DESK
from riskgrid.book.catalogue import Catalogue, with_installed
from riskgrid.book.live import LiveBook
from riskgrid.book.terms.apply import with_terms
from riskgrid.book.terms.minor import major_book
from riskgrid.book.trades import Book, read_book
from riskgrid.engine.grid import Future, Grid
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.errors import Findings
from riskgrid.explain.selection import NO_TRADES, Selection, selected, selection_of
from riskgrid.explain.stored_plugins import stored_catalogue
from riskgrid.explain.venue import Venue
from riskgrid.job import measures
from riskgrid.job.load import load
from riskgrid.job.reading.inputs import Held
from riskgrid.job.results import results_of
from riskgrid.job.snapshot import Snapshot, adds_up, read_snapshot
from riskgrid.job.stored_book import EVERY_TRADE, StoredBook
from riskgrid.job.summary import summarise
from riskgrid.market.scenarios.historical import REDUCED_CURRENT
from riskgrid.provenance import code_hash
from riskgrid.rules import stored_rules
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.settings.job import Job
from riskgrid.store.cubes import read_attributes
from riskgrid.store.official import SEARCHED_WINDOWS
from riskgrid.tables.source import Source
from riskgrid.tables.table import Reader

NOT_VARIED = ("irrbb", "credit", "monte_carlo")  # need every trade, and are no part of capital


@dataclass(frozen=True)
class Reopened:
    snapshot: Snapshot
    attrs: dict[str, Any]  # the run's record
    rules: Rules
    catalogue: Catalogue
    stored_desks: Collection[str]  # before any change
    parsed: dict[str, Any] = field(default_factory=dict)  # in place of tables that were kept
    added: Sequence[Source] = ()  # the files of further trades
    venue: Venue = field(default_factory=lambda: Venue(Grid()))
    earlier_runs: EarlierRuns | None = None  # for restating its averages

    @classmethod
    def of(cls, folder: Path, *, with_plugins: bool = True) -> "Reopened":
        """Without its plug-ins, a run can aggregate its vectors but price nothing."""
        snapshot, attrs = read_snapshot(folder), read_attributes(folder)
        job = snapshot.job
        catalogue = stored_catalogue(job.plugins, attrs) if with_plugins else Catalogue()
        if "offsetting" not in attrs["settings"]:  # its release netted all legal entities
            job = job.model_copy(update={"offsetting": "all"})
        if adds_up(job):
            job = job.model_copy(update={"measures": _varied(job)})
        rules = stored_rules(job.rule_set, attrs["rules"])
        return cls(replace(snapshot, job=job), attrs, rules, catalogue, snapshot.held.desks)

    @property
    def path(self) -> Path:
        return Path(self.attrs["inputs"]["job"]["path"])

    @property
    def grid(self) -> Grid:
        return self.venue.grid

    @property
    def revalued(self) -> Revalued:
        return self.grid.share(self.snapshot.revalued)

    @property
    def searched_windows(self) -> bool:
        """Whether its model desks chose any stress window, which other desks might not."""
        return SEARCHED_WINDOWS in self.attrs["official"].get(BANK, {})

    def warnings(self) -> list[str]:
        other = self.attrs["code_sha256"] != code_hash()
        return [
            "the run was priced by another version of riskgrid, whose models may differ"
        ] * other

    def with_held(self, **changes: Any) -> "Reopened":
        return replace(
            self, snapshot=replace(self.snapshot, held=replace(self.snapshot.held, **changes))
        )

    def read(self, trades: Reader) -> tuple[Book, Findings]:
        """Further trades, and what is doubtful about them."""
        findings = Findings()
        with trades.telling(findings):
            products_for = partial(with_installed, self.catalogue, self.path)
            book = read_book(trades.batches(), products_for, findings)
        findings.raise_errors()
        minor = self.attrs["data_quality"].get("minor_currencies", {})
        book = with_terms(book, self.catalogue.products, self.snapshot.history.curves, findings)
        book = major_book(book, self.snapshot.history, minor, findings)
        findings.raise_errors()
        return book, findings

    def selected(self, stored: StoredBook, chosen: pl.Expr = EVERY_TRADE) -> Selection:
        return selected(stored, chosen, self.catalogue, self.venue)

    def selection_of(self, book: Book) -> Selection:
        return selection_of(book, self.catalogue, self.grid.exchange)

    def inputs(self, trades: Selection) -> Inputs:
        """For revaluing just these."""
        return self._load(trades, replace(self.snapshot.held, curves=(), unknown_default_risk=()))

    def in_whole_market(self, trades: Selection) -> Inputs:
        """With every factor that the run read, and so for aggregating its vectors too."""
        return self._load(trades, self.snapshot.held)

    @cached_property
    def market_inputs(self) -> Inputs:
        return self.in_whole_market(NO_TRADES)

    def _load(self, trades: Selection, held: Held) -> Inputs:
        snapshot = self.snapshot
        horizons = {
            desk: own for desk, own in snapshot.job.es.horizons.items() if desk in held.desks
        }
        job = snapshot.job.model_copy(
            update={"es": snapshot.job.es.model_copy(update={"horizons": horizons})}
        )
        if held.stress_starts:
            starts = {name: dt.date.fromisoformat(day) for name, day in held.stress_starts.items()}
            job = job.model_copy(
                update={"ses": job.ses.model_copy(update={"stress_start": starts})}
            )
        parsed = {
            "trades": (self.catalogue, trades.pieces, trades.desks),
            "history": self.venue.history(snapshot.history),
            "crif": snapshot.crif,
            "rules": self.rules,
            "limits": [],
        }
        if self.added:  # for their setting confirmed
            job = job.model_copy(update={"trades": [source.settings for source in self.added]})
        sha256 = self.attrs["inputs"]["job"]["sha256"]
        files = Files(self.path, job, sha256, snapshot.sources, parsed | self.parsed)
        files.new_files = [source.name for source in self.added]
        files.accepted_desks = self.stored_desks
        files.has_literal_marks = snapshot.has_literal_marks
        return load(files, self.grid, None, held)

    def engine(self) -> AbstractContextManager[Engine]:
        return self.venue.engine(self.snapshot.job.revaluation.shard_size)

    def calculated(self, book: LiveBook, request: Request) -> Future[Revalued]:
        with self.engine() as engine:
            self.grid.wait([found := engine.revalue(book, request, "")])
        return found

    def revalue(self, inputs: Inputs) -> Future[Revalued]:
        with self.engine() as engine:
            self.grid.wait([found := measures.revalue(inputs, engine)])
        return self.grid.submit(_as_kept, found)

    def figures(self, inputs: Inputs, revalued: Future[Revalued]) -> dict[str, Any]:
        """As `riskgrid run` prints them."""
        return summarise(self.results(inputs, revalued))

    def results(self, inputs: Inputs, revalued: Future[Revalued]) -> xr.Dataset:
        grid, days = self.grid, self.snapshot.earlier
        earlier = Earlier(days, runs=self.earlier_runs, as_run=self.attrs["official"])
        with self.engine() as engine:
            outcome = grid.result(measures.aggregate(inputs, revalued, earlier, None, engine)[0])
        for owner, own in outcome.figures.items():
            own["day_pnl"] = self.attrs["figures"].get(owner, {}).get("day_pnl")
        owners = {owner.removeprefix(DESK) for owner in outcome.figures}
        limits = [
            own
            for own in self.attrs["limits"]
            if own["desk"] in owners and own["measure"] in inputs.job.limited_figures()
        ]
        desk_pv = grid.result(grid.submit(_desk_pv, revalued))
        return results_of(inputs, desk_pv, outcome).assign_attrs(limits=limits)


def _varied(job: Job) -> list[str]:
    """Monte Carlo brings the historical IMCC with it."""
    measures: list[str] = [name for name in job.measures if name not in NOT_VARIED]
    return ["imcc", *measures] if job.simulation() and "imcc" not in measures else measures


def _as_kept(revalued: Revalued) -> Revalued:
    """With one current cube, as a run keeps it."""
    pnl = revalued.pnl
    names = (name for name in pnl if name != REDUCED_CURRENT)
    return replace(revalued, pnl={name: imcc.vectors(pnl, name) for name in names})


def _desk_pv(revalued: Revalued) -> dict[str, float]:
    return revalued.desk_pv
