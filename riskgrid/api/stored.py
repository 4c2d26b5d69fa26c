"""A finished run."""

import datetime as dt
import os
import re
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.api import analyses, reporting
from riskgrid.api.analyses import Analysis
from riskgrid.api.options import DEFAULT_STORE, store_of, venue_for
from riskgrid.api.sa import Standardised
from riskgrid.errors import refusal
from riskgrid.explain.difference import Side
from riskgrid.explain.earlier_runs import StoredRuns
from riskgrid.explain.reopened import Reopened
from riskgrid.explain.restated import restated
from riskgrid.explain.venue import Venue
from riskgrid.explain.what_if import Change
from riskgrid.job import sign_off
from riskgrid.job.snapshot import earlier_days
from riskgrid.job.stored_book import StoredBook, read_book
from riskgrid.job.summary import summarise, with_staleness
from riskgrid.report.tables import desks_table
from riskgrid.report.templates import TEMPLATES, filled, template_named
from riskgrid.report.templates.source import Source
from riskgrid.report.text import as_html
from riskgrid.store.cubes import read_group, read_tables
from riskgrid.store.listing import run_named
from riskgrid.store.manifest import RunFiles
from riskgrid.store.official import Series, links_to
from riskgrid.store.place import Place
from riskgrid.tables.table import Reader

SHORT_NAME = r"latest|[-0-9a-f]+"


class Run:
    """A stored run. Opening one checks every file against its checksum.

    `path` is its folder or URL. It may also be `latest`, a date, or the start of a run's name or
    hash, in `store`; by default that is `riskgrid-store`.

    Raises `StoreError` if the run is unfinished or damaged.
    """

    _restated: Side | None = None

    def __init__(
        self, path: str | PathLike[str], *, store: str | PathLike[str] | None = None
    ) -> None:
        place = Place.of(path)
        is_there = os.path.isdir(place.path) if place.is_local else place.exists()  # noqa: PTH112
        if re.fullmatch(SHORT_NAME, str(path)) and (store or not is_there):
            place = run_named(Place.of(store or DEFAULT_STORE), str(path))
        elif not is_there:
            raise refusal(place, "is not the folder of a run")
        self._files, self._notices = RunFiles.verified(place), list[str]()

    @classmethod
    def _of(cls, files: RunFiles, notices: list[str]) -> "Run":
        """`notices` are of what running it did to the store, and so no part of the run."""
        run = cls.__new__(cls)
        run._files, run._notices = files, notices
        return run

    @property
    def path(self) -> Path | str:
        """Its folder; or, in a bucket, its URL."""
        place = self._files.place
        return place.path if place.is_local else place.url

    @property
    def _folder(self) -> Path:
        return self._files.folder("trades", "book", "kept")

    def __repr__(self) -> str:
        return f"riskgrid.Run({str(self.path)!r})"

    def _repr_html_(self) -> str:
        return as_html(
            str(self.path),
            {"desks": desks_table(self._summary)},
            [*filter(None, [self._staleness()])],
        )

    @cached_property
    def results(self) -> xr.Dataset:
        """P&L vectors and capital; `attrs` holds settings, input hashes and versions."""
        return read_group(self._files.folder(), "").load()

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
            raise refusal(
                self.path,
                "has no sensitivities: sa is not among its measures, or its rules have none",
            )
        attrs = self.results.attrs
        return Standardised(
            read_tables(self._files.folder("standardised"), "standardised"),
            attrs["settings"] | attrs | {"rules": attrs["settings"]["rules"]},
        )

    @cached_property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Every step of the working that the run has, by name."""
        steps = self.standardised.tables if "sa_sbm" in self.results else {}
        return steps | read_tables(self._files.folder("working"), "working")

    def summary(self) -> dict[str, Any]:
        """The figures as plain data, as `riskgrid run --json` prints them."""
        summary = with_staleness(deepcopy(self._summary), self._staleness())
        events = sign_off.events_of(
            self._series, self._files.place, summary["as_of"], summary["bank"]
        )
        return summary | ({"sign_offs": events} if events else {})

    def _staleness(self) -> str | None:
        """Say why the run is out of date, if an earlier day has changed since it was made."""
        date, series, name = self._summary["as_of"], self._series, self._files.place.name
        day = series.on(dt.date.fromisoformat(date))
        if day and day["run"] == name:
            return series.staleness(day)
        if not (self.results.attrs.get("earlier_runs") and series.folder.exists()):
            return None
        day = {"date": date, "run": name, "corrected": self.results.attrs.get("corrected_runs", {})}
        return series.staleness(day | links_to(earlier_days(self._folder)[-1]))

    @property
    def _series(self) -> Series:
        return sign_off.series_in(store_of(self._files.place), self.results.attrs["settings"])

    def sign_off(self, by: str, note: str = "") -> dict[str, Any]:
        """Record that this person accepts the day, whose official run this must be. No run then
        replaces it until it is reopened. Returns the record."""
        return sign_off.sign(self._series, self._files.place, self._summary["bank"], by, note)

    def reopen(self, by: str, reason: str) -> dict[str, Any]:
        """Record that a run may replace this one, which was signed off. Returns the record."""
        return sign_off.reopen(self._series, self._files.place, by, reason)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        summary = summarise(self.results)
        return summary | {"warnings": [*summary["warnings"], *self._notices], "run": str(self.path)}

    @cached_property
    def _stored(self) -> Side:
        earlier_runs = StoredRuns(store_of(self._files.place))
        run = replace(Reopened.of(self._folder), earlier_runs=earlier_runs)
        return Side(run, StoredBook.of(self._folder, run.attrs), self._summary, self.results)

    def _side(self, venue: Venue) -> Side:
        """A run of an earlier method is restated once."""

        def there(side: Side) -> Side:
            return replace(side, run=replace(side.run, venue=venue))

        venue.grid.cancel()  # whatever a refused part of a report has left
        if venue.grid.cluster.is_named:
            venue.expect(self.results.attrs["trades"]["total"])
        self._restated = self._restated or restated(there(self._stored))
        return replace(there(self._restated), staleness=self._staleness())

    def explain(
        self,
        by: str = "desk",
        *,
        desk: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        cluster: str | PathLike[str] | None = None,
    ) -> Analysis:
        """Euler contributions to IMCC and to standardised capital, which add up to each.

        Args:
            by: `trade`, `desk`, `risk_class`, `factor`, or any column of the trades. With
                `obligor`, the contributions are to default risk.
            desk: Explain this desk's own figures, in place of the bank's.
            workers: Reprice on a local cluster of this many processes.
            scheduler: Or on the Dask scheduler at this address.
            cluster: Or as the `[cluster]` of this job file says. The workers need room in its
                `store`, or else in the run's.
        """
        with venue_for(self._files.place, workers, scheduler, cluster) as venue:
            return analyses.explain(
                self._side(venue), by, desk, self.tables if by == "factor" else {}
            )

    def what_if(
        self,
        *,
        add: Any = None,
        remove: Collection[str] = (),
        resize: Mapping[str, float] | None = None,
        move: Mapping[str, str] | None = None,
        to_model: Collection[str] = (),
        to_standardised: Collection[str] = (),
        reading: Mapping[str, Any] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        cluster: str | PathLike[str] | None = None,
    ) -> Analysis:
        """Capital after a change, with the stress window held. The run stays as it is.

        Args:
            add: Further trades: a file, or a table in memory.
            remove: The ids of trades to take out.
            resize: A new quantity for each of these trades.
            move: A new desk for each of these trades.
            to_model: Desks to bring into the internal model.
            to_standardised: Desks to take out of it.
            reading: Settings for reading `add`.
            workers, scheduler, cluster: Where to work; see `explain`.
        """

        def listed(names: Collection[str]) -> list[str]:
            return [names] if isinstance(names, str) else list(names)

        reader = (
            None
            if add is None
            else Reader.of(add, "add", self._stored.run.snapshot.job.as_of, reading)
        )
        change = Change(
            reader,
            listed(remove),
            resize or {},
            move or {},
            listed(to_model),
            listed(to_standardised),
        )
        with venue_for(self._files.place, workers, scheduler, cluster) as venue:
            return analyses.what_if(self._side(venue), change)

    def rank_desks(
        self,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        cluster: str | PathLike[str] | None = None,
    ) -> Analysis:
        """The desks, by the capital that their place in the internal model saves, or would save."""
        with venue_for(self._files.place, workers, scheduler, cluster) as venue:
            return analyses.rank_desks(self._side(venue))

    def diff(
        self,
        later: "Run",
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        cluster: str | PathLike[str] | None = None,
    ) -> Analysis:
        """The change in capital from this run to `later`, by cause and by desk."""
        with venue_for(later._files.place, workers, scheduler, cluster) as venue:
            return analyses.diff(self._side(venue), later._side(venue))

    def template(self, name: str) -> pl.DataFrame:
        """`MR1`, `MR2`, `MR3`, `IRRBB1` or `C91`. Its column `note` says why any cell is empty."""
        if not (known := template_named(name)):
            raise refusal("template", f"{name} is not one of {', '.join(TEMPLATES)}")
        with venue_for(self._files.place) as venue:
            return filled(known, self._source(venue, may_reprice=True))

    def _source(self, venue: Venue, may_reprice: bool) -> Source:
        held = self.summary(), self.results.attrs, earlier_days(self._folder)
        return Source(*held, self.tables, lambda: self._side(venue), may_reprice)

    def report(self, output: str | PathLike[str], *, trades: bool = True) -> list[Path]:
        """Write the report, and return the files written.

        Args:
            output: A file ending in `.html` or `.xlsx`; or in `.csv` or `.parquet`, for a file a
                table, with the table's name added to its own.
            trades: Reprice the trades, for the contributions of each trade and factor and for the
                causes of the day's change. That takes longer than a run.
        """
        from riskgrid.report.files import Contents, writer_for  # Plotly is slow to import

        write = writer_for(Path(output), self._folder)
        earlier = earlier_days(self._folder)
        with venue_for(self._files.place) as venue:
            side = partial(self._side, venue)
            found = reporting.gather(side, self.results, self.tables, earlier, trades)
            for day in earlier[-1:]:
                before = store_of(self._files.place) / "runs" / day["run"]
                reporting.add_change(found, day, partial(_side_of, before, venue), side, trades)
            if not str(output).lower().endswith(".html"):
                source = self._source(venue, trades)
                found.tables.update({name: filled(name, source) for name in TEMPLATES})
        summary = self.summary()
        summary["warnings"] = list(dict.fromkeys([*summary["warnings"], *found.warnings]))
        return write(
            Contents(summary, self.results, found.tables | self.tables, found.business_lines)
        )


def _side_of(run: Place, venue: Venue) -> Side:
    return Run(run.url)._side(venue)
