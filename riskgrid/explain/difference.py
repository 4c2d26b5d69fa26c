"""From one run to another, a cause at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.figures import CAPITAL, compared, of_desk
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.windows import is_calibrated
from riskgrid.errors import refusal
from riskgrid.explain.changed_trades import changed_trades
from riskgrid.explain.increments import combined
from riskgrid.explain.reopened import Reopened
from riskgrid.job.snapshot import adds_up
from riskgrid.job.stored_book import StoredBook
from riskgrid.market.scenarios.historical import ses_cube
from riskgrid.rules.model import RISK_CLASSES
from riskgrid.settings.job import Job
from riskgrid.store.exchange import Exchange

CAUSES = (
    "ended",
    "amended",
    "other_systems",
    "market",
    "scenarios",
    "earlier_days",
    "settings",
    "new",
)
# The tables that each cause changes. Every other one counts among the settings.
TABLES = {
    "other_systems": ("crif", "positions"),
    "market": ("history", "fixings", "dividends", "holidays", "pnl"),
    "scenarios": ("scenarios",),
    "earlier_days": ("backtest", "past"),
}
ID = pl.col("trade_id")
Figures = dict[str, Any]


@dataclass(frozen=True)
class Side:
    run: Reopened
    book: StoredBook
    summary: Figures
    results: xr.Dataset
    stored: Figures | None = None  # where the others are restated
    staleness: str | None = None  # why the run is out of date

    @property
    def as_stored(self) -> Figures:
        return self.stored or self.summary

    def figures_without(self, ids: pl.Series) -> Figures:
        run, is_out = self.run, ID.is_in(ids.implode())
        if ids.is_empty():
            return self.summary
        if not adds_up(run.snapshot.job):
            inputs = run.inputs(run.selected(self.book, ~is_out))
            return run.figures(inputs, run.revalue(inputs))
        leaving = run.revalue(run.inputs(run.selected(self.book, is_out)))
        return run.figures(
            run.market_inputs, run.grid.submit(combined, run.revalued, leaving, -1.0)
        )


def difference(first: Side, last: Side) -> tuple[pl.DataFrame, dict[str, int]]:
    """A row for each owner and measure; and how many trades are new, ended and amended."""
    currencies = [side.summary["currency"] for side in (first, last)]
    if currencies[0] != currencies[1]:
        raise refusal(
            last.summary["run"], f"is in {currencies[1]}, and the other run in {currencies[0]}"
        )
    last.run.venue.expect(max(first.book.size, last.book.size))
    ids = changed_trades(first.book, last.book, last.run.venue)
    steps = [("settings", first.summary), *_steps(first, last, ids), ("settings", last.as_stored)]
    rows = [
        _row(desk, measure, first.as_stored, steps)
        for desk, measure in compared(first.summary, last.summary, CAPITAL)
    ]
    schema = {"desk": pl.String, "measure": pl.String} | dict.fromkeys(
        ("before", *CAUSES, "after"), pl.Float64
    )
    return pl.DataFrame(rows, schema), {name: len(own) for name, own in ids.items()}


def _steps(first: Side, last: Side, ids: dict[str, pl.Series]) -> Iterator[tuple[str, Figures]]:
    """An amended trade leaves the first market on its old terms and enters the last on its new,
    so that no trade needs a market in which it never stood."""
    gone, come = (pl.concat([ids[name], ids["amended"]]) for name in ("ended", "new"))
    yield "ended", first.figures_without(ids["ended"])
    if len(ids["amended"]):
        yield "amended", first.figures_without(gone)
    causes = [cause for cause in (*TABLES, "settings") if _differ(first.run, last.run, cause)]
    if causes:
        yield from _on_the_same_trades(first, last, gone, causes[:-1])
        yield causes[-1], last.figures_without(come)
    if len(ids["amended"]):
        yield "amended", last.figures_without(ids["new"])
    yield "new", last.summary


def _differ(first: Reopened, last: Reopened, cause: str) -> bool:
    def facts(run: Reopened) -> list[Any]:
        files, settings = run.attrs["inputs"], run.attrs["settings"]
        hashes = {key: file["sha256"] for key, file in files.items()}
        market = [settings["as_of"], *map(hashes.get, TABLES["market"])]
        es, ses = run.snapshot.job.es, run.snapshot.job.ses
        windows = [es.stress_start, es.stress_start_of, ses.stress_start_of]
        if cause == "settings":
            others = hashes.keys() - {
                "job",
                "trades",
                "previous_trades",
                *(k for own in TABLES.values() for k in own),
            }
            own = settings | {"as_of": None, "es": settings["es"]["horizons"]}
            own["ses"] = run.snapshot.job.ses.net_buckets
            return [
                own,
                {key: hashes[key] for key in others},
                run.attrs["plugins"],
                run.attrs["code_sha256"],
            ]
        more = {
            "market": market,
            "scenarios": [market, windows, run.snapshot.held.stress_starts],
            "earlier_days": run.snapshot.earlier,
        }
        return [*map(hashes.get, TABLES[cause]), more.get(cause)]

    return facts(first) != facts(last)


def _on_the_same_trades(
    first: Side, last: Side, gone: pl.Series, causes: list[str]
) -> Iterator[tuple[str, Figures]]:
    if not causes:
        return
    run, grid, revalued = first.run, first.run.grid, None
    # A desk that only one run has must be known throughout.
    listed = [side.run.market_inputs.model.listed for side in (last, first)]
    if all(listed):
        run = replace(
            run, parsed={"desks": {k: v for own in listed for k, v in (own or {}).items()}}
        )
    book = run.selected(first.book, ~ID.is_in(gone.implode()))
    for cause in causes:
        before, run = run, _taking(run, last.run, cause)
        inputs = run.inputs(book)
        if cause == "market":
            shocked = grid.submit(_with_shocks_of, before.inputs(book), inputs, grid.exchange)
            inputs = grid.shared_result(shocked)
        if revalued is None or cause in ("market", "scenarios"):
            revalued = run.revalue(inputs)
        yield cause, run.figures(inputs, revalued)


def _taking(run: Reopened, other: Reopened, cause: str) -> Reopened:
    snapshot, theirs, keys = run.snapshot, other.snapshot, TABLES[cause]
    job = {key: getattr(theirs.job, key) for key in keys}
    sources = {key: own for key, own in snapshot.sources.items() if key not in keys}
    sources |= {key: own for key, own in theirs.sources.items() if key in keys}
    if cause in ("market", "scenarios"):  # its history has only the rows of its own windows
        job |= {
            "as_of": theirs.job.as_of,
            "es": theirs.job.es.model_copy(update={"horizons": snapshot.job.es.horizons}),
        }
        job["stress_tests"] = {}
        starts = {"stress_start": {}, "stress_start_of": theirs.job.ses.stress_start_of}
        job["ses"] = snapshot.job.ses.model_copy(update=starts)
        snapshot = replace(
            snapshot,
            history=theirs.history,
            held=replace(
                snapshot.held, stress_starts=theirs.held.stress_starts, late=theirs.held.late
            ),
        )
    elif cause == "other_systems":
        snapshot = replace(snapshot, crif=theirs.crif)
    elif cause == "earlier_days":
        snapshot = replace(snapshot, earlier=theirs.earlier)
    return replace(
        run, snapshot=replace(snapshot, job=snapshot.job.model_copy(update=job), sources=sources)
    )


def _with_shocks_of(before: Inputs, after: Inputs, exchange: Exchange) -> Inputs:
    """A factor that the earlier market lacks keeps its own."""
    cubes, earlier, later = {}, before.scenarios, after.scenarios
    job, spans = _with_windows_of(before, after)
    for name in (
        earlier.dates.keys() & later.dates.keys() & {*later.calibration.windows, *later.given}
    ):
        old, new = earlier.shocks(name), later.shocks(name)
        if name in spans:
            cubes[name] = old.reindex(factor=new["factor"])
        elif old.sizes["scenario"] == new.sizes["scenario"]:
            cubes[name] = new.copy(data=old.reindex(factor=new["factor"]).to_numpy()).fillna(new)
    given = exchange.put_each({**later.given, **cubes})
    dates = {**later.dates, **{name: earlier.dates[name] for name in spans & cubes.keys()}}
    return replace(after, job=job, scenarios=replace(later, given=given, dates=dates))


def _with_windows_of(before: Inputs, after: Inputs) -> tuple[Job, set[str]]:
    """Return the later job with the earlier one's stress windows, and the cubes that hold them.
    Where offsetting groups have their own, one cube spans them all, and its dates tell them
    apart."""
    job, first, spans = after.job, before.job, set()
    if first.es.stress_start_of or job.es.stress_start_of:
        job, spans = job.model_copy(update={"es": first.es}), {"stress"}
    if (first.ses.stress_start_of or job.ses.stress_start_of) and not is_calibrated(
        job, after.rules
    ):
        job = job.model_copy(update={"ses": first.ses})
        spans |= {ses_cube(name) for name in RISK_CLASSES}
    return job, spans


def _row(
    desk: str | None, measure: str, start: Figures, steps: list[tuple[str, Figures]]
) -> dict[str, Any]:
    amounts = [of_desk(own, desk, CAPITAL[measure]) for own in (start, *(own for _, own in steps))]
    row = {"desk": desk, "measure": measure, "before": amounts[0], "after": amounts[-1]}
    known = [own for own in amounts if own is not None]
    if len(known) < len(amounts):
        return row
    changes = dict.fromkeys(CAUSES, 0.0)
    for (cause, _), change in zip(steps, np.diff(known).tolist(), strict=True):
        changes[cause] += change
    return row | changes
