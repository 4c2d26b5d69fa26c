"""One run, from checked inputs to a sealed folder in the store."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from riskgrid.approaches import averages as days
from riskgrid.approaches.banking_book import run as banking
from riskgrid.approaches.building_blocks import run as blocks
from riskgrid.approaches.building_blocks.described_legs import described_legs
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc, yesterday
from riskgrid.approaches.official_days import later_days, record
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import owners_of
from riskgrid.approaches.stress import run as stress
from riskgrid.clock import tell
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Revalued, revalue_book
from riskgrid.engine.task import Request
from riskgrid.job import fundamental_review
from riskgrid.job.basis import write_kept
from riskgrid.job.load import previous_warnings
from riskgrid.job.reopening import keep
from riskgrid.job.results import factors_of, results_of
from riskgrid.job.stored_book import write_book
from riskgrid.provenance import fingerprint
from riskgrid.store.arrays import write_group
from riskgrid.store.cubes import read_attributes, write_shocks, write_tables
from riskgrid.store.layout import Workspace, attempt
from riskgrid.store.manifest import Verified, intact
from riskgrid.store.official import Day
from riskgrid.store.place import Place
from riskgrid.store.publish import publish


def compute(
    inputs: Inputs, store: Place, grid: Grid, *, official: bool, is_last: bool = True
) -> tuple[Verified, list[str]]:
    """The finished run, and what it did to its series. One already in the store is reused if it
    is intact. Unless it `is_last`, the next date is about to be run."""
    job, clock = inputs.job, grid.clock
    series = days.series_of(inputs, store)
    with clock.stage("reading earlier days") if series else nullcontext():
        earlier = days.earlier(inputs, series) if series else []
        before = yesterday.find(inputs, store, earlier) if series and not job.uses_blocks else None
    key = fingerprint(inputs.fingerprint(), earlier, before and before.fingerprint())
    destination = store / "runs" / f"{job.as_of}-{key[:16]}"
    clock.check()
    with attempt(store, destination.name, clock.check) as workspace:
        if run := intact(destination):
            tell("reused", f"Reusing {destination}", run=str(destination))
        else:
            revalued = revalue(inputs, workspace, grid)
            with _writing_book(inputs, revalued, workspace.run) as wait_for_book:
                with clock.stage("aggregation"):
                    outcome = aggregate(inputs, revalued, earlier, before, workspace, grid)
                clock.check()
                read: dict[str, object] = {
                    "earlier_runs": [day["run"] for day in earlier],
                    "previous_trades": before and before.files["trades"]["sha256"],
                    "timings": clock.timings(),
                }
                with clock.stage("storing"):
                    results = results_of(inputs, revalued, outcome).assign_attrs(read)
                    write_kept(workspace.run, keep(inputs, revalued, outcome, results, earlier))
                    _write_working(workspace.run, inputs, outcome)
                    wait_for_book()  # or its groups might write the root's description again
                    write_group(workspace.run, "", results)
                    run = publish(workspace, destination)
    if not (series and official):
        return run, []
    owners = read_attributes(run.folder)["official"]
    notices = record(inputs, series, destination.name, owners, earlier)
    return run, notices + (later_days(series, job.as_of) if is_last else [])


def revalue(inputs: Inputs, workspace: Workspace, grid: Grid) -> Revalued:
    """One pass over the book for all the measures, but for Monte Carlo."""
    if not inputs.job.trades:
        return revalue_book(inputs, Request(), workspace, grid)
    with grid.clock.stage("scenarios"):
        approach = blocks if inputs.rules.blocks else fundamental_review
        request = banking.requested(approach.request(inputs, workspace), inputs, workspace)
        cubes = stress.cubes(inputs)
        for name, cube in cubes.items():
            write_shocks(workspace, name, cube)
    tests = inputs.job.settings()["stress_tests"]
    revalued = revalue_book(
        inputs, replace(request, every_factor=tuple(cubes)), workspace, grid, list(tests.items())
    )
    return replace(revalued, pnl=imcc.with_one_current_cube(revalued.pnl))


def aggregate(
    inputs: Inputs,
    revalued: Revalued,
    earlier: list[Day],
    before: Inputs | None,
    workspace: Workspace,
    grid: Grid,
) -> Outcome:
    legs = described_legs(inputs, revalued)
    if rules := inputs.rules.blocks:
        outcome = blocks.aggregate(inputs, rules, revalued, legs, earlier, workspace, grid)
    else:
        outcome = fundamental_review.aggregate(inputs, revalued, earlier, before, workspace, grid)
    outcome.warnings += previous_warnings(inputs, before) if before else []
    stress.add_to(outcome, inputs, revalued, owners_of(inputs.model.desks))
    banking.add_to(outcome, inputs, revalued, legs)
    outcome.mark_incomplete(inputs.omissions, owners_of(inputs.model.desks))
    return outcome


@contextmanager
def _writing_book(inputs: Inputs, revalued: Revalued, run: Path) -> Iterator[Callable[[], None]]:
    """On another thread, since Polars does it while Python aggregates."""
    book = inputs.book
    with ThreadPoolExecutor(1) as thread:
        yield thread.submit(write_book, run, book.by_type, book.table.cells, revalued.pv).result


def _write_working(run: Path, inputs: Inputs, outcome: Outcome) -> None:
    if outcome.standardised:
        write_tables(run, "standardised", outcome.standardised)
    write_tables(run, "working", outcome.tables)
    write_group(run, "factors", factors_of(inputs))
