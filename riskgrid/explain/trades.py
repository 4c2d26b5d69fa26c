"""Each trade's Euler contributions, from repricing it in the scenarios that have a weight."""

import datetime as dt

import numpy as np
import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.standardised import run as sa
from riskgrid.approaches.standardised.formulas.slopes import slopes
from riskgrid.approaches.standardised.sensitivities import Sensitivities
from riskgrid.book.trades import Book
from riskgrid.columns import ROW
from riskgrid.engine.revaluation import revalue_book
from riskgrid.engine.task import Request
from riskgrid.errors import did_you_mean, refusal
from riskgrid.explain.euler import MEASURES, Euler
from riskgrid.explain.reopened import scratch
from riskgrid.grouping import add, net
from riskgrid.job.stored_book import StoredBook
from riskgrid.store.shards import write_arrays, write_table
from riskgrid.tables.headers import column_name
from riskgrid_kernels.jit import Floats


def by_column(euler: Euler, stored: StoredBook, name: str) -> pl.DataFrame:
    """By `trade_id` in the file's order, or by any other column. Positions that came as figures
    from another system have a null in it."""
    book = stored.where(pl.lit(True) if euler.desk is None else pl.col("desk") == euler.desk)
    known = {
        column for own in (book.table.cells, *book.by_type.values()) for column in own.columns
    } - {ROW}
    if (name := column_name(name)) not in {*known, "trade_id"} or name in MEASURES:
        hint = did_you_mean(name, [*known, "trade", "risk_class"])
        raise refusal("by", f"{name} is not a column of the trades{hint}")
    rows = _of_trades(euler, book, list(dict.fromkeys([name, "desk"])))
    rows = pl.concat([rows, _of_other_systems(euler)], how="diagonal")
    if name != "trade_id":
        rows = net(rows, [name], *MEASURES)
    absent = {key: pl.lit(None, pl.Float64) for key, total in euler.totals.items() if total is None}
    return euler.checked(rows.with_columns(**absent))


def _of_trades(euler: Euler, book: Book, columns: list[str]) -> pl.DataFrame:
    rows = book.whole(columns).select(columns)
    if not book.by_type:
        return rows.with_columns(imcc=0.0, sa=0.0)
    inputs, request = euler.run.inputs(book), Request()
    with scratch(len(rows)) as (workspace, grid):
        if euler.totals["imcc"] is not None:
            request = Request(weighted=imcc.subsets(inputs))
            for cube in request.weighted:
                write_arrays(workspace, cube, _tail(euler, inputs, cube))
        if euler.totals["sa"] is not None:
            request = Request(weighted=request.weighted, slopes=True)
            write_table(workspace, "targets", targets := sa.targets(inputs))
            write_table(workspace, "slopes", _slopes(euler, inputs, targets))
        found = revalue_book(inputs, request, workspace, grid).contributions
    rows = rows.with_columns(**{name: found.get(name, np.zeros(len(rows))) for name in MEASURES})
    return rows.with_columns(
        imcc=pl.when(pl.col("desk").is_in(euler.modelled)).then("imcc").otherwise(0.0)
    )


def _weights(euler: Euler, dates: np.ndarray, sets: tuple[str, ...]) -> tuple[Floats, np.ndarray]:
    """(subset, day), and each day's place among the cube's scenarios."""
    own = euler.weights.sel(set=list(sets))
    places = np.searchsorted(dates, own["date"].to_numpy()[0].astype("M8[D]"))
    weights = own.transpose("set", "risk_class", "horizon", "day").to_numpy()
    return weights.reshape(-1, len(places)), places


def _tail(euler: Euler, inputs: Inputs, cube: str) -> dict[str, np.ndarray]:
    weights, places = _weights(euler, inputs.dates[cube], imcc.sets_of(inputs)[cube])
    is_used = weights.any(axis=0)
    shocks = np.nan_to_num(inputs.shocks(cube).to_numpy()[:, places[is_used]])
    moves = shocks * inputs.market.shock_units[:, None]
    return {"moves": np.pad(moves, ((0, 1), (0, 0))), "weights": weights[:, is_used]}


def _slopes(euler: Euler, inputs: Inputs, targets: pl.DataFrame) -> pl.DataFrame:
    """For every row that a trade could have: one that nets to nothing has a slope all the same."""
    keys = Sensitivities(inputs.market, targets, inputs.rules.sa).every_key()
    a_year_on = inputs.job.as_of + dt.timedelta(inputs.rules.sa.default.horizon_days)
    ends = pl.when(risk_type="DRC_NS").then(a_year_on)
    units = keys.with_row_index("desk").with_columns(
        pl.col("desk").cast(pl.String), end_date=ends, amount=1.0
    )
    named = sa.of_shifts(inputs, units)
    rows = pl.concat([named.with_columns(amount=0.0), euler.sensitivities.drop("has_pnl")])
    own = slopes(rows, sa.regime_of(inputs))[: len(named)] * named["amount"].to_numpy()
    return keys.with_columns(slope=add(named["desk"].cast(pl.Int64).to_numpy(), own, len(keys)))


def _of_other_systems(euler: Euler) -> pl.DataFrame:
    inputs, rows = euler.inputs, []
    for cube in imcc.SETS_OF if euler.totals["imcc"] is not None else ():
        weights, places = _weights(euler, inputs.dates[cube], imcc.SETS_OF[cube])
        given = inputs.vectors.get(cube, {})
        rows += [
            (desk, (given[desk][:, places] * weights).sum(), 0.0)
            for desk in euler.modelled
            if desk in given
        ]
    if count := (euler.totals["sa"] is not None) * inputs.crif["desk"].is_in(euler.desks).sum():
        rows += euler.contributing.tail(int(count)).select("desk", imcc=0.0, sa="sa").rows()
    schema = {"desk": pl.String, "imcc": pl.Float64, "sa": pl.Float64}
    return net(pl.DataFrame(rows, schema, orient="row"), ["desk"], *MEASURES)
