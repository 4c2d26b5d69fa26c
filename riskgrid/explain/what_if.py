"""Capital after a change to a stored run's trades, or to which desks are in the model."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Any, NamedTuple

import polars as pl

from riskgrid.book.trades import Book, book_of, joined, no_trades
from riskgrid.columns import ROW
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.errors import Findings, InputError, Joined, Problem, refusal
from riskgrid.explain.increments import combined, of_desks
from riskgrid.explain.reopened import Reopened
from riskgrid.explain.selection import Selection, numbered_on, selected, together
from riskgrid.explain.venue import Venue
from riskgrid.job.snapshot import adds_up
from riskgrid.job.stored_book import PieceHandle, StoredBook
from riskgrid.tables.table import Reader, Table

ID = pl.col("trade_id")
WINDOWS_HELD = (
    "the stress windows are those that the run's model desks chose, and other desks may lose more"
    " in others; a trial run with the new table of desks searches again"
)


@dataclass(frozen=True)
class Change:
    add: Reader | None = None
    remove: Collection[str] = ()
    resize: Mapping[str, float] = field(default_factory=dict)  # new quantities, by trade
    move: Mapping[str, str] = field(default_factory=dict)  # new desks, by trade
    to_model: Collection[str] = ()
    to_standardised: Collection[str] = ()

    @property
    def touched(self) -> list[str]:
        return sorted({*self.remove, *self.resize, *self.move})


class Found(NamedTuple):
    """In the run's book."""

    old: Book  # the trades that a change touches
    others: set[str]  # the desks of the rest
    taken: pl.Series  # the ids of those that it would add again


def figures_after(run: Reopened, stored: StoredBook, change: Change) -> dict[str, Any]:
    if change.add and not run.snapshot.job.trades:
        raise refusal(run.path, "prices no trades, and so can take no more")
    added, found = run.read(change.add) if change.add else (no_trades(), Findings())
    found.hold(run.snapshot.held.omissions)
    run = run.with_held(omissions=found.sorted_omissions())
    run = replace(run, added=change.add.sources if change.add else ())
    is_additive = adds_up(run.snapshot.job)
    run.venue.expect(len(added.table.cells) + len(change.touched) if is_additive else stored.size)
    old, others, taken = _look_up(stored, change, added, run.venue)
    if problems := [
        *_faults(change, old),
        *_clashes(added, taken),
        *_with_vectors(added, run),
    ]:
        raise InputError(problems)
    new = _joined(added, _edited(old, change))
    desks = {*others, *new.desks}
    scopes = dict.fromkeys(change.to_model, "model") | dict.fromkeys(
        change.to_standardised, "standardised"
    )
    after = run.with_held(desks=sorted(desks), scopes=scopes)

    if not (desks or run.snapshot.job.pnl or run.snapshot.job.positions or len(run.snapshot.crif)):
        raise refusal("remove", "no position would be left")
    if is_additive:
        figures = _by_increments(run, after, old, new)
    else:
        inputs = after.inputs(_with_the_rest(new, stored, change, run))
        figures = after.figures(inputs, run.revalue(inputs))
    warnings = [*run.warnings(), *map(str, found.told()), *_news(figures, run)]
    for desk in change.to_model:
        if why := figures["desks"][desk].get("outside_because"):
            warnings.append(f"the desk {desk} stays outside the model: {why}")
    if scopes and run.searched_windows:
        figures["bank"]["incomplete"].append(WINDOWS_HELD)
        warnings.append(WINDOWS_HELD)
    return figures | {"warnings": warnings}


def _by_increments(run: Reopened, after: Reopened, old: Book, new: Book) -> dict[str, Any]:
    grid, curves, desks = run.grid, {*run.snapshot.held.curves}, after.snapshot.held.desks
    revalued: Future[Revalued] | Revalued = run.revalued
    unknown = {*run.snapshot.held.unknown_default_risk} & {*desks}
    if old.by_type:
        leaving = run.revalue(run.inputs(run.selection_of(old)))
        revalued = grid.submit(combined, revalued, leaving, -1.0)
    omissions = dict(run.snapshot.held.omissions)
    if new.by_type:
        inputs = after.inputs(run.selection_of(new))
        revalued = grid.submit(combined, revalued, run.revalue(inputs), 1.0)
        curves.update(inputs.market.curves)
        unknown.update(inputs.coverage.unknown_default_risk)
        omissions = inputs.record.omissions
    after = after.with_held(curves=curves, unknown_default_risk=unknown, omissions=omissions)
    return after.figures(after.market_inputs, grid.submit(of_desks, revalued, desks))


def _look_up(stored: StoredBook, change: Change, added: Book, venue: Venue) -> Found:
    grid = venue.grid
    touched = pl.Series(change.touched, dtype=pl.String)
    coming = added.ids().filter(~added.ids().is_in(list(change.remove)))
    common = stored.file, grid.share(touched), grid.share(coming)
    parts = grid.results([grid.submit(_in_piece, own, *common) for own in venue.pieces(stored)])
    return Found(
        joined([own.old for own in parts]),
        {desk for own in parts for desk in own.others},
        pl.concat(own.taken for own in parts),
    )


def _in_piece(handle: PieceHandle, file: str, touched: pl.Series, coming: pl.Series) -> Found:
    piece, is_touched = handle.get(), ID.is_in(touched.implode())
    holders = piece.holders()
    others = holders.filter(~is_touched)["desk"]
    old = piece.where(is_touched, file) if len(others) < len(holders) else no_trades(file)
    return Found(old, {*others.unique()}, holders.filter(ID.is_in(coming.implode()))["trade_id"])


def _with_the_rest(new: Book, stored: StoredBook, change: Change, run: Reopened) -> Selection:
    """As one table, of which these are the first rows."""
    offset, file = _continued(new.table, stored.file) if new.by_type else (0, stored.file)
    first = run.selection_of(replace(new, table=replace(new.table, file=file)))
    is_left = ~ID.is_in(change.touched)
    rest = selected(replace(stored, file=file), is_left, run.catalogue, run.venue, offset)
    return together([first, rest])


def _news(figures: dict[str, Any], run: Reopened) -> list[str]:
    """The warnings that the change itself brings."""

    def gist(warning: str) -> str:
        return warning.rpartition(": ")[2]

    before = set(map(gist, run.attrs["warnings"]))
    return [warning for warning in figures["warnings"] if gist(warning) not in before]


def _faults(change: Change, old: Book) -> Iterator[Problem]:
    found = set(old.ids())
    for name in ("remove", "resize", "move"):
        for id in (id for id in getattr(change, name) if id not in found):
            yield Problem(name, f"the run has no trade {id}")
    for id in sorted({*change.remove} & {*change.resize, *change.move}):
        yield Problem("remove", f"the trade {id} is also resized or moved")
    for id in (id for id, quantity in change.resize.items() if not isfinite(quantity)):
        yield Problem("resize", f"the quantity of {id} is not a finite number")
    for id in (id for id, desk in change.move.items() if not desk.strip()):
        yield Problem("move", f"the trade {id} needs a desk")
    for desk in sorted({*change.to_model} & {*change.to_standardised}):
        yield Problem("to_model", f"the desk {desk} is also moved to the standardised approach")


def _clashes(added: Book, taken: pl.Series) -> Iterator[Problem]:
    message = pl.format("the run already has a trade {}; to amend it, remove it too", "trade_id")
    for trades in added.by_type.values() if len(taken) else ():
        yield from added.table.flag(trades, "trade_id", ID.is_in(taken.implode()), message)


def _with_vectors(added: Book, run: Reopened) -> Iterator[Problem]:
    has_vectors = ID.is_in(run.snapshot.vector_trades["trade_id"].implode())
    message = pl.format("the run has P&L vectors of the trade {}, which would count twice", ID)
    for trades in added.by_type.values():
        yield from added.table.flag(trades, "trade_id", has_vectors, message)


def _edited(old: Book, change: Change) -> Book:
    edits = {
        column: ID.replace_strict(dict(values), default=pl.col(column), return_dtype=dtype)
        for column, values, dtype in (
            ("quantity", change.resize, pl.Float64),
            ("desk", change.move, pl.String),
        )
        if values
    }
    kept = (own.filter(~ID.is_in(list(change.remove))) for own in old.by_type.values())
    return book_of((own.with_columns(**edits) for own in kept), old.table)


def _joined(first: Book, second: Book) -> Book:
    """The second's rows are numbered on from the first's."""
    if not (first.by_type and second.by_type):
        return first if first.by_type else second
    offset, file = _continued(first.table, second.table.file)
    renamed = replace(first, table=Table(file, first.table.cells))
    return joined([renamed, numbered_on(second, offset)])


def _continued(table: Table, file: str) -> tuple[int, Joined]:
    """Its last row; and a name for it and that file as one."""
    last, name = table.cells[ROW][-1], Joined(table.file)
    name.parts = [*getattr(table.file, "parts", [(0, table.file)]), (last, file)]
    return last, name
