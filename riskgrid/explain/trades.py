"""Each trade's Euler contributions, from repricing it in the scenarios that have a weight."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np
import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.standardised.run import calculator
from riskgrid.book.trades import PackedBook
from riskgrid.columns import ROW, term
from riskgrid.engine.grid import Future, Grid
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


def column_named(name: str, stored: StoredBook) -> str:
    known = {*stored.columns, "trade_id"}
    if (column := column_name(name)) not in known or column in MEASURES:
        hint = did_you_mean(column, [*stored.columns, "trade", "risk_class"])
        raise refusal("by", f"{column} is not a column of the trades{hint}")
    return column


def by_column(euler: Euler, run: Reopened, name: str) -> pl.DataFrame:
    """By `trade_id` in the file's order, or by any other column. Positions that came as figures
    from another system have a null in it."""
    columns = list(dict.fromkeys([name, "desk"]))
    parts = _of_trades(euler, run, columns)
    if name == "trade_id":
        rows = _stacked(run.grid.results(parts), columns)
    else:
        rows = run.grid.result(run.grid.submit(_netted, parts, name))
    return euler.checked(euler.without_absent(rows))


def with_classes(euler: Euler, run: Reopened) -> pl.DataFrame:
    """By trade, with what describes it, and with its contribution to each risk class's IMCC."""
    classes = () if euler.totals["imcc"] is None else RISK_CLASSES
    rows = _stacked(run.grid.results(_of_trades(euler, run, DESCRIBING, classes)), DESCRIBING)
    return euler.checked(euler.without_absent(rows))


def _of_trades(
    euler: Euler, run: Reopened, columns: Names, classes: Names = ()
) -> list[Future[pl.DataFrame]]:
    """Of each piece of the book, and then of the other systems. `columns` have `desk`."""
    inputs, grid = euler.inputs, run.grid
    others = grid.submit(_of_other_systems, euler)
    if not inputs.book.size:
        return [others]
    request = Request(inputs.labelling).adding(*_calculators(euler, classes, grid))
    names = (*(own for own in MEASURES if euler.totals[own] is not None), *classes)
    found = run.calculated(inputs.book, request)
    amounts = grid.submit(_by_piece, inputs, found, names, grid.exchange)
    described = [
        grid.submit(_described, own.booked, amounts, place, columns, euler.modelled)
        for place, own in enumerate(inputs.book.pieces)
    ]
    return [*described, others]


def _stacked(parts: Sequence[pl.DataFrame], columns: Names) -> pl.DataFrame:
    rows = pl.concat(parts, how="diagonal_relaxed")
    amounts = (name for name in (*MEASURES, *RISK_CLASSES) if name in rows and name not in columns)
    return rows.select(*(term(rows, name).alias(name) for name in columns), *amounts)


def _netted(parts: Sequence[pl.DataFrame], name: str) -> pl.DataFrame:
    """In one task, so that no bit depends on where the book was cut."""
    return net(_stacked(parts, [name]), [name], *MEASURES)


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
    piece: Handle[PackedBook], amounts: Amounts, place: int, columns: Names, modelled: list[str]
) -> pl.DataFrame:
    """Without any column that the piece lacks, whose type it cannot know."""
    rows, own = piece.get().narrowed([ROW, *columns]).whole(columns), amounts[place]
    rows = rows.with_columns(imcc=0.0, sa=0.0).with_columns(own.get_columns())
    return rows.with_columns(
        pl.when(pl.col("desk").is_in(modelled)).then(name).otherwise(0.0).alias(name)
        for name in own.columns
        if name != "sa"
    )


def gross_jumps(side: Side) -> pl.Series:
    """Each trade's jump to default, before any scaling or offsetting."""
    run, grid = side.run, side.run.grid
    run.venue.expect(side.book.size)
    if not (trades := run.selected(side.book)).pieces:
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
