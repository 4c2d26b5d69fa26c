"""One run, from a job's files to a sealed folder in the store. The client only directs it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import NamedTuple

from riskgrid.approaches import official_days
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.official_days import Earlier, EarlierRuns
from riskgrid.book.refusals import Refused
from riskgrid.clock import tell
from riskgrid.engine.grid import Grid, runs_of
from riskgrid.engine.plugin_checks import desk_values
from riskgrid.engine.revaluation import Engine
from riskgrid.errors import ClusterError, Failure, StoreError, TradesFailed, Unsettled
from riskgrid.job import measures
from riskgrid.job.corrected_levels import corrected_runs, digests_in, write_digests
from riskgrid.job.destination import changed_plugin_files, destination_of
from riskgrid.job.load import load, previous_date, previous_files
from riskgrid.job.sign_off import require_open
from riskgrid.job.slow_models import slow_by_default
from riskgrid.job.stored_book import as_one_table
from riskgrid.job.storing import store_book, store_run, store_working
from riskgrid.market.history.stored import pieces_of
from riskgrid.provenance import fingerprint
from riskgrid.settings.files import Files
from riskgrid.store.cubes import read_attributes
from riskgrid.store.exchange import Exchange
from riskgrid.store.manifest import Damaged, RunFiles, damage, read_manifest
from riskgrid.store.official import Day, Series
from riskgrid.store.place import Place
from riskgrid.store.publish import publish
from riskgrid.store.uses import record_use
from riskgrid.store.workspace import Workspace, attempt, building, scratch
from riskgrid.tables.source import Source, TableFile

FILES_A_CHECK = 64  # for a task that compares them with their checksums
NOT_OFFICIAL = "this run is not its date's official one, since it leaves trades out"


class Gathered(NamedTuple):
    """All that a run reads."""

    inputs: Inputs
    series: Series | None
    earlier: Earlier
    before: Inputs | None  # yesterday's book
    destination: Place


def run_job(
    files: Files,
    store: Place,
    grid: Grid,
    runs: EarlierRuns,
    *,
    official: bool,
    is_last: bool = True,
    keep_going: bool = False,
) -> tuple[RunFiles, list[str]]:
    """The finished run, and what it did to its series. One already in the store is reused if it
    is intact. Unless it `is_last`, the next date is about to be run."""
    while True:
        try:
            return _attempt(files, store, grid, runs, official, is_last)
        except (TradesFailed, Unsettled) as error:
            known = {(failure.as_of, failure.trade_id) for failure in files.left_out}
            failures = _failures_in(error, files) if keep_going else []
            by_trade = {(failure.as_of, failure.trade_id): failure for failure in failures}
            if not (new := [by_trade[trade] for trade in by_trade if trade not in known]):
                raise
            # Beginning again leaves them out of every measure alike. Other desks' shards are kept.
            files = files.without([*files.left_out, *new])


def _failures_in(error: TradesFailed | Unsettled, files: Files) -> list[Failure]:
    """Return the trades to blame, or none if anything else is wrong too."""
    if isinstance(error, TradesFailed):
        return error.failures
    refusals = [finding for finding in error.findings if isinstance(finding, Refused)]
    if len(refusals) < len(error.findings):
        return []
    return [failure for refusal in refusals for failure in refusal.failures(files.job.as_of)]


def _attempt(
    files: Files, store: Place, grid: Grid, runs: EarlierRuns, official: bool, is_last: bool
) -> tuple[RunFiles, list[str]]:
    clock, unwritable = grid.clock, None
    clock.check()
    with ExitStack() as stack:
        try:
            workspace = stack.enter_context(attempt(store, str(files.job.as_of), clock.check))
        except StoreError as error:
            unwritable = error
            workspace = stack.enter_context(_only_reading(store, files, grid, error))
        stack.enter_context(grid.exchanging(workspace.exchange))
        found = _gather(files, workspace, None if unwritable else store, grid)
        destination = found.destination
        if found.series and official and not files.left_out:
            require_open(found.series, destination)
        with nullcontext() if unwritable else building(workspace, destination.name, clock.check):
            if run := _intact(grid, destination):
                if outdated := changed_plugin_files(destination):  # it was built while we waited
                    raise ClusterError(f"{outdated[0]} has changed during the run; run again")
                tell("reused", f"Reusing {destination}", run=str(destination))
            elif unwritable:
                raise unwritable
            else:
                engine = Engine(grid, workspace, files.job.revaluation.shard_size)
                earlier = grid.share(found.earlier._replace(runs=runs))
                run = _compute(found.inputs, earlier, found.before, engine, destination)
        if not unwritable:
            record_use(store, destination.name, is_trial=not official)
        if not (found.series and official):
            return run, []
        if files.left_out:
            return run, [NOT_OFFICIAL]
        notices = _make_official(found.inputs, found.series, run, found.earlier, grid)
    later = official_days.later_days(found.series, files.job.as_of) if is_last else []
    return run, notices + later


@contextmanager
def _only_reading(store: Place, files: Files, grid: Grid, error: StoreError) -> Iterator[Workspace]:
    """A store that cannot be written may have the run already. Finding out needs no workers."""
    if not any(name.startswith(str(files.job.as_of)) for name in (store / "runs").names()):
        raise error
    with scratch(None, "reading") as folder, grid.in_process():
        yield Workspace(store, folder, Exchange())


def _gather(files: Files, workspace: Workspace, shelf: Place | None, grid: Grid) -> Gathered:
    """The history goes to the store `shelf`, if there is one."""
    job, clock = files.job, grid.clock
    with clock.stage("reading"):
        inputs = load(files, grid, shelf)
    if files.left_out and not inputs.book.size:  # a figure for no trade is no figure
        raise TradesFailed(files.left_out)
    series, earlier, before = official_days.series_of(job, workspace.store), Earlier([]), None
    if series:
        with clock.stage("reading earlier days"):
            earlier = _earlier(inputs, series, grid)
            if not job.uses_blocks:
                before = _yesterday(files, inputs, earlier.days, workspace, shelf, grid)
    left_out = sorted((own.as_of, own.trade_id) for own in files.left_out)
    # A day that was run again to the same figures has another run, and changes nothing here.
    days = [{key: day[key] for key in day.keys() - {"run"}} for day in earlier.days]
    key = fingerprint(
        inputs.fingerprint(), days, earlier.corrected, before and before.fingerprint(), left_out
    )
    clock.check()
    return Gathered(inputs, series, earlier, before, destination_of(inputs, key, workspace, grid))


def _compute(
    inputs: Inputs, earlier: Earlier, before: Inputs | None, engine: Engine, destination: Place
) -> RunFiles:
    grid, clock = engine.grid, engine.grid.clock
    for note in slow_by_default(inputs.book.counts, inputs.job.pricing):
        tell("note", note)
    revalued = measures.revalue(inputs, engine)
    with clock.stage("aggregation"):
        store_book(inputs, revalued, engine)
        if official_days.series_of(inputs.job, engine.workspace.store):
            read_today = tuple(before.market.factors["factor"]) if before else ()
            engine.write_when_idle(write_digests, inputs, read_today)
        outcome, working = measures.aggregate(inputs, revalued, earlier, before, engine)
        if working:
            store_working(working, engine)
        grid.wait([outcome])
    has_plugins = bool(inputs.book.catalogue.plugins)
    read = {
        "earlier_runs": [day["run"] for day in earlier.days],
        "corrected_runs": dict(earlier.corrected),
        "previous_trades": before and before.record.files["trades"]["sha256"],
        "history_pieces": pieces_of(inputs.history.cube.series),
        "plugin_files": engine.plugin_files(inputs.book.catalogue),
        "plugin_values": grid.result(grid.submit(desk_values, revalued)) if has_plugins else {},
        "timings": clock.timings(),
    }
    with clock.stage("storing"):
        store_run(inputs, revalued, outcome, earlier, read, engine)
        written = {name: own for some in grid.results(engine.written) for name, own in some.items()}
        clock.check()
        return publish(engine.workspace, written, destination, partial(_intact, grid))


def _intact(grid: Grid, run: Place) -> RunFiles | None:
    try:
        checksums = read_manifest(run)
    except Damaged:
        return None
    return None if _damage(grid, run, checksums) else RunFiles(run, checksums)


def _damage(grid: Grid, run: Place, checksums: Mapping[str, str]) -> list[str]:
    shares = runs_of(list(checksums.items()), len(checksums) // FILES_A_CHECK + 1)
    return [
        own
        for some in grid.results([grid.submit(damage, run, dict(own)) for own in shares])
        for own in some
    ]


def _earlier(inputs: Inputs, series: Series, grid: Grid) -> Earlier:
    days = official_days.earlier_days(inputs.job, inputs.record.files["job"]["path"], series)
    is_another_book = bool(days) and not _is_same_book(inputs, days[-1], grid)
    return Earlier(days, is_another_book, corrected=corrected_runs(inputs, series, days, grid))


def _is_same_book(inputs: Inputs, day: Day, grid: Grid) -> bool:
    arguments = grid.share(inputs.book), list(inputs.model.desks), day, bool(inputs.job.series)
    return grid.result(grid.submit(official_days.is_same_book, *arguments))


def _yesterday(
    files: Files,
    inputs: Inputs,
    days: list[Day],
    workspace: Workspace,
    shelf: Place | None,
    grid: Grid,
) -> Inputs | None:
    """From `previous_trades`, or else from the official run of the trading day before."""
    job, store, date = files.job, workspace.store, previous_date(inputs.history.dates)
    if job.previous_trades:
        return load(previous_files(files, date), grid, shelf)
    if not (days and job.trades and days[-1]["date"] == str(date)):
        return None
    run = store / "runs" / days[-1]["run"]
    if not run.exists():  # old runs may be deleted; the day's P&L is then missing
        return None
    checksums = {name: own for name, own in read_manifest(run).items() if name.startswith("book/")}
    file = workspace.folder / "previous_trades.parquet"
    columns = grid.result(grid.submit(as_one_table, run, checksums, file))
    # Any label that holds a term was applied when the book was first read.
    trades = Source(f"<{run.name}>", TableFile(path="", labels=columns), file=file)
    return load(previous_files(files, date, trades), grid, shelf)


def _make_official(
    inputs: Inputs, series: Series, run: RunFiles, earlier: Earlier, grid: Grid
) -> list[str]:
    attributes = read_attributes(run.folder())
    day = official_days.day_of(inputs.job, run.place.name, attributes, inputs.book.sample, earlier)
    if day == series.on(inputs.job.as_of):
        return []
    with series.changing(grid.clock.check):
        replaced = series.on(inputs.job.as_of)
        # Again, since it may have been signed meanwhile.
        require_open(series, run.place, attributes["figures"][BANK])
        series.record(day, digests_in(run))
    return (
        official_days.replacing(series, replaced, day, _is_same_book(inputs, replaced, grid))
        if replaced
        else []
    )
