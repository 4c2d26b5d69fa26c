"""Capital after a change to a stored run's trades, or to which desks are in the model."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from math import isfinite
from typing import Any

import polars as pl

from riskgrid.book.trades import Book, book_of, no_trades
from riskgrid.columns import ROW
from riskgrid.errors import Findings, InputError, Joined, Problem, refusal
from riskgrid.explain.increments import combined, of_desks
from riskgrid.explain.reopened import Reopened
from riskgrid.job.snapshot import adds_up
from riskgrid.job.stored_book import StoredBook
from riskgrid.tables.table import Reader, Table

ID = pl.col("trade_id")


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


def figures_after(run: Reopened, stored: StoredBook, change: Change) -> dict[str, Any]:
    if change.add and not run.snapshot.job.trades:
        raise refusal(run.path, "prices no trades, and so can take no more")
    added, found = run.read(change.add) if change.add else (no_trades(), Findings())
    found.hold(run.snapshot.held.omissions)
    run = run.with_held(omissions=found.sorted_omissions())
    known = stored.columns("trade_id", "desk")
    old = stored.where(ID.is_in(change.touched)) if change.touched else no_trades()
    if problems := [
        *_faults(change, old),
        *_clashes(added, known, change),
        *_with_vectors(added, run),
    ]:
        raise InputError(problems)
    new = _joined(added, _edited(old, change))
    desks = {*known.filter(~ID.is_in(change.touched))["desk"].unique(), *new.desks}
    scopes = dict.fromkeys(change.to_model, "model") | dict.fromkeys(
        change.to_standardised, "standardised"
    )
    after = run.with_held(desks=sorted(desks), scopes=scopes)

    if not (desks or run.snapshot.job.pnl or run.snapshot.job.positions or len(run.snapshot.crif)):
        raise refusal("remove", "no position would be left")
    if adds_up(run.snapshot.job):
        figures = _by_increments(run, after, old, new)
    else:
        inputs = after.inputs(_joined(new, stored.where(~ID.is_in(change.touched))))
        figures = after.figures(inputs, run.revalue(inputs))
    warnings = [*run.warnings(), *map(str, found.told()), *_news(figures, run)]
    for desk in change.to_model:
        if why := figures["desks"][desk].get("outside_because"):
            warnings.append(f"the desk {desk} stays outside the model: {why}")
    return figures | {"warnings": warnings}


def _by_increments(run: Reopened, after: Reopened, old: Book, new: Book) -> dict[str, Any]:
    revalued, curves, desks = run.revalued, {*run.snapshot.held.curves}, after.snapshot.held.desks
    unknown = {*run.snapshot.held.unknown_default_risk} & {*desks}
    if old.by_type:
        revalued = combined(revalued, run.revalue(run.inputs(old)), -1.0)
    omissions = dict(run.snapshot.held.omissions)
    if new.by_type:
        inputs = after.inputs(new)
        revalued = combined(revalued, run.revalue(inputs), 1.0)
        curves.update(inputs.market.curves)
        unknown.update(inputs.coverage.unknown_default_risk)
        omissions = inputs.record.omissions
    after = after.with_held(curves=curves, unknown_default_risk=unknown, omissions=omissions)
    return after.figures(after.inputs(), of_desks(revalued, desks))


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


def _clashes(added: Book, known: pl.DataFrame, change: Change) -> Iterator[Problem]:
    taken = known.filter(ID.is_in(added.ids().implode()), ~ID.is_in(list(change.remove)))[
        "trade_id"
    ]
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
    offset, name = first.table.cells[ROW][-1], Joined(first.table.file)
    name.parts = [
        *getattr(first.table.file, "parts", [(0, first.table.file)]),
        (offset, second.table.file),
    ]
    later = pl.col(ROW) + offset
    cells = pl.concat(
        [first.table.cells, second.table.cells.with_columns(later)], how="diagonal_relaxed"
    )
    parts = [*first.by_type.values(), *(own.with_columns(later) for own in second.by_type.values())]
    return book_of(parts, Table(name, cells))
