"""Contributions by risk factor: the history's to IMCC, and the regulatory ones to standardised
capital."""

from dataclasses import replace

import numpy as np
import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.explain.contributions import FACTORS, ToFactors
from riskgrid.explain.euler import AMOUNTS, CLASS, CROSS, MEASURES, Euler
from riskgrid.explain.reopened import Reopened
from riskgrid.explain.weights import weighted_shocks
from riskgrid.grouping import net
from riskgrid.wording import risk_type_in_words

KEYS = ["desk", "factor", "risk_class"]
TOGETHER = "(factors moving together, and other systems)"
NO_ROWS = pl.DataFrame(schema=dict.fromkeys(KEYS, pl.String) | AMOUNTS)


def by_desk_and_factor(euler: Euler, run: Reopened) -> Future[pl.DataFrame]:
    """Each class has a row TOGETHER, for what its factors' own P&Ls leave of its IMCC."""
    alone = None if euler.totals["imcc"] is None else _alone(euler, run)
    return run.grid.submit(_with_the_rest, euler, alone)


def _with_the_rest(euler: Euler, alone: pl.DataFrame | None) -> pl.DataFrame:
    tables = [NO_ROWS]
    if alone is not None:
        whole = euler.by_desk_and_class.with_columns(factor=pl.lit(TOGETHER), sa=0.0)
        less = alone.with_columns(-pl.col("imcc"), factor=pl.lit(TOGETHER))
        tables += (own.select(*KEYS, *MEASURES) for own in (alone, whole, less))
    if euler.totals["sa"] is not None:
        tables.append(_regulatory(euler.contributing))
    rows = net(pl.concat(tables), KEYS, *MEASURES)
    return euler.checked(
        euler.without_absent(rows.filter(pl.any_horizontal(pl.col(MEASURES) != 0)))
    )


def ranked(euler: Euler, rows: pl.DataFrame) -> pl.DataFrame:
    """Of all the desks together, the largest either way first."""
    is_cross = pl.col("factor") == TOGETHER
    rows = rows.with_columns(
        risk_class=pl.when(is_cross).then(pl.lit(CROSS)).otherwise("risk_class")
    )
    rows = net(rows.fill_null(0.0), KEYS[1:], *MEASURES)
    order = rows.sort(pl.col(MEASURES).abs(), descending=True, maintain_order=True)
    return euler.without_absent(order)


def _alone(euler: Euler, run: Reopened) -> Future[pl.DataFrame] | pl.DataFrame:
    grid, book = run.grid, euler.inputs.book
    if not (desks := [desk for desk in euler.modelled if desk in book.holders]):
        return NO_ROWS
    calculator = grid.result(grid.submit(_to_factors, euler))
    if not calculator.shocks.size:
        return NO_ROWS
    request = Request(euler.inputs.labelling).adding(calculator)
    found = run.calculated(replace(book, desks=desks), request)
    return grid.submit(_named_factors, euler.inputs, found)


def _to_factors(euler: Euler) -> ToFactors:
    from scipy.linalg import block_diag  # slow to import

    subsets, shocks, weights = zip(*weighted_shocks(euler.inputs, euler.weights), strict=True)
    every = [own for some in subsets for own in some]
    return ToFactors(np.hstack(shocks), every, block_diag(*weights))


def _named_factors(inputs: Inputs, found: Revalued) -> pl.DataFrame:
    rows = found.table(FACTORS, pl.Schema({"place": pl.Int64, "imcc": pl.Float64}))
    named = inputs.market.factors["factor", "risk_class"][rows["place"]].cast(pl.String)
    return rows.hstack(named).with_columns(sa=0.0)


def _regulatory(rows: pl.DataFrame) -> pl.DataFrame:
    words = {own: risk_type_in_words(own) for own in rows["risk_type"].unique()}
    qualifier, first, second = (
        pl.col(n).replace("", None) for n in ("qualifier", "label1", "label2")
    )
    is_curvature = pl.col("risk_type").str.ends_with("CURV")
    tenor = pl.when(is_curvature).then(first).otherwise(first.str.replace(r"^([\d.]+)$", "${1}y"))
    parts = qualifier, tenor, pl.when(second.ne_missing(qualifier)).then(second)
    point = pl.concat_str(parts, separator=" ", ignore_nulls=True)
    name = pl.format("{}: {}", pl.col("risk_type").replace(words), point).str.strip_suffix(": ")
    return rows.select("desk", factor=name, risk_class=CLASS, imcc=0.0, sa="sa")
