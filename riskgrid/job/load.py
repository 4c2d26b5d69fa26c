"""Read a job and all that it names, and check the files against each other.

Each step is a task for the grid, and hands on what it has found, so that one error tells it all.
"""

import datetime as dt
import uuid
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from riskgrid.approaches.building_blocks.tables import SomeTerms, desks_with_terms, terms_of
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.tables import Obligors, load_obligors
from riskgrid.dates.calendars import Calendars
from riskgrid.engine.grid import Future, Grid
from riskgrid.errors import Findings, Unseen, refusal
from riskgrid.job.faults import rules_for
from riskgrid.job.file import files_of
from riskgrid.job.moving_date import LAST_HISTORY_DAY, require_fresh
from riskgrid.job.reading import history, trades
from riskgrid.job.reading.inputs import Held, Holdings, checked_inputs, further_tables
from riskgrid.job.reading.market import (
    Observations,
    QuotedMarket,
    WholeMarket,
    narrowed,
    observations_in,
    quoted_market,
    whole_market,
)
from riskgrid.job.reading.sensitivities import Issuers, cut_crif, issuers_of, read_crif
from riskgrid.job.reading.trades import CheckedPiece, live_book
from riskgrid.job.reading.vectors import cut_vectors, parse_vectors
from riskgrid.market.scenarios.checks import Band, check_band
from riskgrid.settings.files import Files, Notes
from riskgrid.settings.job import MARKET_FILES
from riskgrid.settings.sections import Shortfall
from riskgrid.store.place import Place
from riskgrid.store.tiles import HEIGHT
from riskgrid.tables.source import Source

NOTHING_HELD = Held()
Result = TypeVar("Result")


def load_inputs(
    path: Path, as_of: dt.date | None = None, tables: Mapping[str, Any] | None = None
) -> Inputs:
    """In this process, and in memory."""
    with Grid() as grid:
        return load(files_of(path, as_of, tables), grid)


def previous_files(today: Files, date: dt.date | None, trades: Source | None = None) -> Files:
    """These trades, or else the job's `previous_trades`, in the market of the day before."""
    job = today.job
    if date is None:
        raise refusal(today.job_file["path"], "previous_trades needs a row of history before as_of")
    unused = {*job.tables(), "monte_carlo"} - {*MARKET_FILES}
    named = [trades.settings] if trades else job.previous_trades
    changes: dict[str, Any] = {
        "as_of": date,
        "trades": named,
        "measures": ["var"],
        "es": Shortfall(),
    }
    changes |= {"offsetting": [], "ses": job.ses.model_copy(update={"stress_start_of": {}})}
    held = {key: own for key, own in today.sources.items() if own[0].name.startswith("<")}
    given = held | {"trades": [trades] if trades else held.get("previous_trades", [])}
    before = job.model_copy(update=dict.fromkeys(unused) | changes)
    files = Files(Path(today.job_file["path"]), before, today.job_file["sha256"], given)
    # The market has been judged with today's; a stored book, on its own day.
    files.new_files = [] if trades else [source.name for source in files.sources.get("trades", ())]
    return files.without(today.left_out)


def previous_date(dates: np.ndarray) -> dt.date | None:
    return dates[-2].item() if len(dates) > 1 else None


def previous_warnings(today: Inputs, before: Inputs) -> list[str]:
    """About the job's `previous_trades`. A stored book's were told on its own day."""
    if not today.job.previous_trades:
        return []
    files, told = (
        {own.file for own in before.record.notes.readings["trades"]},
        today.record.warnings,
    )
    return [str(own) for own in before.record.warnings if own.file in files and own not in told]


def trading_days(files: Files, first: dt.date, grid: Grid, store: Place | None) -> list[dt.date]:
    """The history's dates from `first` to the job's; weekdays for a job without a history."""
    last = files.job.as_of
    if files.job.history:
        dates = _history_dates(files, grid, store)
    else:
        dates = np.arange(np.datetime64(first), np.datetime64(last) + 1)
        dates = dates[np.is_busday(dates)]
    if not (days := [day for day in dates.tolist() if first <= day <= last]):
        raise refusal(files.path, f"has no trading day from {first} to {last}")
    return days


def last_history_day(files: Files, grid: Grid, store: Place | None) -> dt.date:
    """Or else an error, if it is stale."""
    job = files.job
    if not job.history or any("{date}" in own.path for own in job.history):
        message = f"as_of: {LAST_HISTORY_DAY} needs a history whose path has no {{date}}"
        raise refusal(files.path, message)
    if not len(dates := _history_dates(files, grid, store)):
        raise refusal(files.path, "as_of: the history has no day")
    require_fresh(last := dates[-1].item(), job.business_calendar, files.path)
    return last


def _history_dates(files: Files, grid: Grid, store: Place | None) -> np.ndarray:
    def read(files: Files) -> np.ndarray:
        parsing = history.start_parsing(grid, files, history.cut_history(grid, files), store)
        assert parsing
        return grid.result(history.trading_dates_in(parsing, files))

    return _where_seen(files, grid, read)


def load(files: Files, grid: Grid, store: Place | None = None, held: Held = NOTHING_HELD) -> Inputs:
    """Raise one InputError with every problem that can be found. The history goes to `store`."""
    return _where_seen(files, grid, lambda own: grid.shared_result(_inputs(own, grid, store, held)))


def _where_seen(files: Files, grid: Grid, read: Callable[[Files], Result]) -> Result:
    """Workers read the files where they lie; or, failing that, copies that the client makes."""
    for are_copied in (False, True):
        own, folder = files.fresh(), grid.exchange.folder
        try:
            if grid.uses_cluster and folder:
                own = files.copied_to(folder / uuid.uuid4().hex, all_of_them=are_copied)
            own.exchange = grid.exchange
            return read(grid.share(own))
        except Unseen as error:
            name = str(error)
            grid.cancel()
    raise refusal(name, "has changed while it was being read; run again once it is whole")


def _inputs(files: Files, grid: Grid, store: Place | None, held: Held) -> Future[Inputs]:
    cuts = trades.cut_trades(grid, files), history.cut_history(grid, files), cut_crif(grid, files)
    vectors_cut = cut_vectors(grid, files)
    book_parsing = trades.start_parsing(grid, files, cuts[0])
    history_parsing = history.start_parsing(grid, files, cuts[1], store)
    past, count = history.read_history(grid, files, history_parsing)
    book = trades.parsed_trades(grid, files, book_parsing)
    observations = grid.submit(observations_in, files)  # beside the next steps, each one task
    desks = sorted({*book.desks, *held.desks})
    quoted = grid.submit(quoted_market, files, *rules_for(files), past, desks, book.notes)
    obligors = grid.submit(_obligors, files, quoted)
    whole = whole_market(grid, files, quoted)
    pieces, of_labels = trades.check_trades(grid, files, book, whole)
    holdings = grid.submit(_holdings, files, whole, observations, pieces, of_labels, desks, held)
    issuers = grid.submit(_issuers, files, whole, holdings)
    # The last band takes any factors that the reference data adds to the history's.
    edges = [*range(0, max(count, 1), HEIGHT), None]
    bands = [grid.submit(_check_history, holdings, slice(*own)) for own in pairwise(edges)]
    crif = read_crif(grid, files, cuts[2], issuers)
    vectors = parse_vectors(grid, files, vectors_cut, whole)
    runs = grid.result(grid.submit(_desks_with_terms, files, holdings))
    terms = [grid.submit(_trade_terms, files, whole, holdings, own) for own in runs]
    further = grid.submit(
        further_tables, files, whole, holdings, issuers, crif, vectors, terms, held
    )
    return grid.submit(checked_inputs, files, whole, holdings, bands, further, obligors, held)


def _obligors(files: Files, quoted: QuotedMarket) -> tuple[Obligors | None, Notes]:
    """Their loadings are slow to fit, and need only share prices, which are never converted."""
    files, tables = files.fresh(), quoted.tables
    return load_obligors(files, tables.history, tables.reference, quoted.rules.drc), files.notes


def _holdings(
    files: Files,
    whole: WholeMarket,
    observations: Observations,
    pieces: Sequence[CheckedPiece],
    of_labels: Findings,
    desks: list[str],
    held: Held,
) -> Holdings:
    files = files.fresh()
    files.notes.add(
        whole.notes, observations.notes, Notes(of_labels), *(Notes(own.findings) for own in pieces)
    )
    if files.notes.any_unusable:
        files.findings.raise_errors()
    curves = {*held.curves}.union(*(own.curves for own in pieces))
    unknown = {*held.unknown_default_risk}.union(*(own.unknown_default_risk for own in pieces))
    calendars = Calendars(dict(sorted(pair for own in pieces for pair in own.calendars.items())))
    read = narrowed(files, whole, observations.rows, calendars, curves, held.late)
    return Holdings(live_book(pieces, desks), *read, frozenset(unknown), files.notes)


def _issuers(files: Files, whole: WholeMarket, holdings: Holdings) -> Issuers:
    return issuers_of(files, whole, holdings.market.factors)


def _desks_with_terms(files: Files, holdings: Holdings) -> list[list[str]]:
    return desks_with_terms(files.job, holdings.book)


def _trade_terms(
    files: Files, whole: WholeMarket, holdings: Holdings, desks: list[str]
) -> SomeTerms:
    return terms_of(files, whole.rules, holdings.book, desks)


def _check_history(holdings: Holdings, rows: slice) -> Band | None:
    calibration = holdings.calibration
    if rows.start and rows.start >= len(calibration.factors):
        return None
    files = {own.file for own in calibration.history.origins}
    return check_band(
        calibration, rows, [own for own in holdings.notes.findings.errors if own.file in files]
    )
