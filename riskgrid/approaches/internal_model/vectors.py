"""P&L vectors from another engine. Each piece of the table is added up by desk where it is read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.internal_model import vector_checks
from riskgrid.approaches.internal_model.own_scenarios import require_whole_windows
from riskgrid.approaches.internal_model.vector_checks import SETS, VECTOR, Census
from riskgrid.approaches.labels import CLASSES
from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, InputError, refusal
from riskgrid.grouping import codes, groups, net, split
from riskgrid.store.exchange import Exchange
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.table import Table
from riskgrid_kernels.jit import Floats

OF_A_DESK = ("desk", "set", "risk_class", "horizon", "date")


class Part(NamedTuple):
    """Of some rows, which may hold only some of a vector's dates."""

    census: Census
    sums: pl.DataFrame  # `pnl` by OF_A_DESK


class Vectors(NamedTuple):
    dates: dict[str, np.ndarray]  # by cube
    pnl: Mapping[str, Mapping[str, Floats]]  # cube -> desk -> (subset, scenario)
    sums: pl.DataFrame  # the same as a table, which is read as the job's own would be
    trades: pl.DataFrame  # the `trade_id` of each that has vectors


def no_vectors() -> Vectors:
    return Vectors({}, {}, pl.DataFrame(), pl.DataFrame(schema={"trade_id": pl.String}))


def columns(horizons: tuple[int, ...]) -> tuple[Column, ...]:
    return (
        *(Column("desk"), Column("trade_id", required=False), Column("set", choices=tuple(SETS))),
        Column("risk_class", required=False, choices=CLASSES),
        Column("horizon", required=False, choices=tuple(map(str, horizons))),
        *(Column("date", "date"), Column("pnl", "number")),
    )


def read_part(
    table: Table, horizons: tuple[int, ...], exchange: Exchange, findings: Findings
) -> Part:
    rows = checked_rows(table, columns(horizons), findings)
    for name in ("risk_class", "horizon"):
        misplaced = pl.col(name).is_null() != (pl.col("set") == "one_day")
        findings.errors += table.flag(
            rows, name, misplaced, "is needed by the ES sets, and empty for one_day"
        )
    rows = rows.with_columns(pl.col(VECTOR).cast(pl.Categorical))
    _, vector = groups(codes(rows[name]) for name in VECTOR)
    # Trades add up in the order of their names, whatever that of the rows.
    in_order = rows[[*OF_A_DESK, "pnl"]][np.argsort(vector, kind="stable")]
    return Part(
        vector_checks.census_of(rows[ROW, *VECTOR, "date"], vector, exchange),
        net(in_order, OF_A_DESK, "pnl"),
    )


def joined(
    file: str,
    parts: Sequence[Part],
    horizons: tuple[int, ...],
    dates: Mapping[str, np.ndarray],
    priced: pl.Series,
    *,
    are_refused: bool,
) -> Vectors:
    """`dates` are the run's own scenarios, if it has any, and `priced` its trades' ids. Some rows
    that `are_refused` would leave their vectors looking short."""
    table, censuses = Table(file, pl.DataFrame()), [own.census for own in parts]
    sums = net(pl.concat(own.sums for own in parts), OF_A_DESK, "pnl")
    sums = sums.with_columns(pl.col(pl.Categorical).cast(pl.String))
    by_cube = split(sums.with_columns(cube=vector_checks.CUBE), "cube")
    own = {cube: rows["date"].unique().sort().to_numpy() for cube, rows in by_cube.items()}
    wanted = {
        cube: dates.get(cube, days).astype("M8[D]")
        for cube, days in own.items()
        if cube in dates or not dates
    }
    vectors = vector_checks.whole_vectors(censuses)
    suspects = vector_checks.suspects(vectors, censuses, wanted)
    if (problems := vector_checks.counted_twice(table, vectors, suspects, priced)) or are_refused:
        raise InputError(problems)
    if sums.is_empty():
        raise refusal(file, "has no rows")
    if not dates:
        require_whole_windows({cube: len(days) for cube, days in own.items()}, file)
    problems = vector_checks.misaligned(table, suspects, wanted)
    if problems := problems + vector_checks.incomplete(table, vectors, horizons):
        raise InputError(problems)
    pnl = {cube: _by_desk(by_cube[cube], days, horizons) for cube, days in wanted.items()}
    return Vectors(wanted, pnl, sums, vectors[["trade_id"]].drop_nulls().unique().sort("trade_id"))


def _by_desk(sums: pl.DataFrame, days: np.ndarray, horizons: tuple[int, ...]) -> dict[str, Floats]:
    """Of one cube."""
    first_set = pl.col("set").replace_strict({name: place for name, (_, place) in SETS.items()})
    risk_class = pl.col("risk_class").cast(pl.Enum(CLASSES)).to_physical().cast(pl.Int64)
    subset = (first_set * len(CLASSES) + risk_class) * len(horizons) + vector_checks.step(horizons)
    of_a_set = len(CLASSES) * len(horizons)
    count = {"current": 2 * of_a_set, "stress": of_a_set, "one_day": 1}[sums["cube"][0]]
    found = {}
    for desk, own in split(sums.with_columns(subset=subset.fill_null(0)), "desk").items():
        found[desk] = np.zeros((count, len(days)))
        places = own["subset"].to_numpy(), np.searchsorted(days, own["date"].to_numpy())
        found[desk][places] = own["pnl"].to_numpy()
    return found
