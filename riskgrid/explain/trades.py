"""Each trade's Euler contributions, from repricing it in the scenarios that have a weight."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.standardised.run import calculator
from riskgrid.book.trades import PackedBook
from riskgrid.columns import ROW, term
from riskgrid.engine.grid import Grid
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Calculator, Request
from riskgrid.errors import did_you_mean, refusal
from riskgrid.explain.contributions import ToShortfall, ToStandardised
from riskgrid.explain.difference import Side
from riskgrid.explain.euler import MEASURES, Euler
from riskgrid.explain.reopened import Reopened
from riskgrid.explain.weights import by_subset, slopes_of_shifts, tails
from riskgrid.grouping import net
from riskgrid.job.stored_book import StoredBook
from riskgrid.rules.model import RISK_CLASSES
from riskgrid.store.exchange import Exchange, Handle
from riskgrid.tables.headers import column_name

DESCRIBING = ("trade_id", "desk", "type", "underlying", "currency", "quantity", "maturity")
Names = Sequence[str]
Amounts = Mapping[int, pl.DataFrame]  # by the place of a piece of the book, a row a trade


class Wanted(NamedTuple):
    columns: Names  # of the trades, with `desk`
    classes: Names = ()  # whose parts of IMCC are wanted too
    net_by: str | None = None  # one of the columns; or else each trade has a row


def column_named(name: str, stored: StoredBook) -> str:
    known = {*stored.columns, "trade_id"}
    if (column := column_name(name)) not in known or column in MEASURES:
        hint = did_you_mean(column, [*stored.columns, "trade", "risk_class"])
        raise refusal("by", f"{column} is not a column of the trades{hint}")
    return column


def by_column(euler: Euler, run: Reopened, name: str) -> pl.DataFrame:
    """By `trade_id` in the file's order, or by any other column. Positions that came as figures
    from another system have a null in it."""
    key = None if name == "trade_id" else name
    rows = _of_trades(euler, run, Wanted(list(dict.fromkeys([name, "desk"])), net_by=key))
    return euler.checked(euler.without_absent(net(rows, [key], *MEASURES) if key else rows))


def with_classes(euler: Euler, run: Reopened) -> pl.DataFrame:
    """By trade, with what describes it, and with its contribution to each risk class's IMCC."""
    classes = () if euler.totals["imcc"] is None else RISK_CLASSES
    return euler.checked(euler.without_absent(_of_trades(euler, run, Wanted(DESCRIBING, classes))))


def _of_trades(euler: Euler, run: Reopened, wanted: Wanted) -> pl.DataFrame:
    """And then of the other systems."""
    inputs, grid = euler.inputs, run.grid
    parts, others = [], grid.submit(_of_other_systems, euler)
    if inputs.book.size:
        calculators = _calculators(euler, wanted.classes, grid)
        found = run.calculated(inputs.book, Request(inputs.labelling).adding(*calculators))
        names = (*(own for own in MEASURES if euler.totals[own] is not None), *wanted.classes)
        amounts = grid.submit(_by_piece, inputs, found, names, grid.exchange)
        parts = [
            grid.submit(_described, own.booked, amounts, place, wanted, euler.modelled)
            for place, own in enumerate(inputs.book.pieces)
        ]
    rows = pl.concat(grid.results([*parts, others]), how="diagonal_relaxed")
    described = (term(rows, name).alias(name) for name in wanted.columns)
    return rows.select(*described, *MEASURES, *(wanted.classes if parts else ()))


def _calculators(euler: Euler, classes: Names, grid: Grid) -> list[Calculator]:
    has_imcc, has_sa = (euler.totals[name] is not None for name in MEASURES)
    slopes = grid.submit(slopes_of_shifts, euler) if has_sa else None
    found: list[Calculator] = []
    if has_imcc:
        names = "imcc", *classes
        each = grid.results([grid.submit(tails, euler, name) for name in names])
        found.append(ToShortfall(dict(zip(names, each, strict=True))))
    if slopes:
        inputs = euler.inputs
        days = inputs.rules.sa.default.days_of_a_share(inputs.job.standardised)
        found.append(ToStandardised(calculator(inputs), grid.result(slopes), days))
    return found


def _by_piece(inputs: Inputs, found: Revalued, names: Names, exchange: Exchange) -> Amounts:
    sizes, amounts = _amounts(inputs, found.in_memory(), names)
    spans = pairwise([0, *accumulate(sizes)])
    return exchange.put_each({place: amounts[slice(*own)] for place, own in enumerate(spans)})


def _described(
    piece: Handle[PackedBook], amounts: Amounts, place: int, wanted: Wanted, modelled: list[str]
) -> pl.DataFrame:
    """Without any column that the piece lacks, whose type it cannot know."""
    rows = piece.get().narrowed([ROW, *wanted.columns]).whole(wanted.columns)
    rows = rows.with_columns(imcc=0.0, sa=0.0).with_columns(amounts[place].get_columns())
    rows = rows.with_columns(
        pl.when(pl.col("desk").is_in(modelled)).then(name).otherwise(0.0).alias(name)
        for name in ("imcc", *wanted.classes)
    )
    if wanted.net_by:
        return net(rows, [wanted.net_by if wanted.net_by in rows else "desk"], *MEASURES)
    return rows


def gross_jumps(side: Side) -> pl.Series:
    """Each trade's jump to default, before any scaling or offsetting."""
    run, grid = side.run, side.run.grid
    run.venue.expect(side.book.size)
    if not (trades := run.selected(side.book)).size:
        return pl.Series(dtype=pl.Float64)
    inputs = run.inputs(trades)
    shifts = calculator(inputs)
    ones = shifts.prepared.every_key().with_columns(slope=(pl.col("risk_type") == "DRC_NS") * 1.0)
    request = Request(inputs.labelling).adding(ToStandardised(shifts, {1.0: ones}, 0))
    found = run.calculated(inputs.book, request)
    return grid.result(grid.submit(_amounts, inputs, found, ("sa",)))[1]["sa"]


def _amounts(inputs: Inputs, found: Revalued, names: Names) -> tuple[list[int], pl.DataFrame]:
    """The number of trades in each piece, and the amounts of them all in order."""
    rows = [own.booked.get().table.cells[ROW].to_numpy() for own in inputs.book.pieces]
    every = np.concatenate(rows)
    return [*map(len, rows)], pl.DataFrame({name: found.by_trade(every, name) for name in names})


def _of_other_systems(euler: Euler) -> pl.DataFrame:
    inputs, rows = euler.inputs, []
    for cube in imcc.SETS_OF if euler.totals["imcc"] is not None else ():
        weights, places = by_subset(euler.weights, inputs.scenarios.dates[cube], imcc.SETS_OF[cube])
        given = inputs.scenarios.vectors.get(cube, {})
        rows += [
            (desk, (given[desk][:, places] * weights).sum(), 0.0)
            for desk in euler.modelled
            if desk in given
        ]
    if (
        count := (euler.totals["sa"] is not None)
        * inputs.standardised.crif.get()["desk"].is_in(euler.desks).sum()
    ):
        rows += euler.contributing.tail(int(count)).select("desk", imcc=0.0, sa="sa").rows()
    schema = {"desk": pl.String, "imcc": pl.Float64, "sa": pl.Float64}
    return net(pl.DataFrame(rows, schema, orient="row"), ["desk"], *MEASURES)
