"""Each obligor's contribution to the default risk charge."""

from collections.abc import Sequence
from math import isclose

import numpy as np
import polars as pl

from riskgrid.approaches.internal_model import drc
from riskgrid.approaches.internal_model.default_simulation import (
    losses_by_obligor,
    worst_with_years,
)
from riskgrid.approaches.internal_model.formulas.default_risk import ranks
from riskgrid.approaches.internal_model.run import default_exposures
from riskgrid.engine.grid import Grid
from riskgrid.errors import refusal
from riskgrid.explain.euler import Euler
from riskgrid.grouping import net

OWNER = "owner"


def by_obligor(euler: Euler, grid: Grid) -> pl.DataFrame:
    """Its mean loss in the simulated years around the quantile, scaled to add up to the charge.
    One year alone would name a few obligors by chance."""
    own, inputs = euler.figures, euler.inputs
    if own["drc"] is None or not own.get("drc_interval"):
        why = own["reasons"].get("drc", "it was not simulated here")
        raise refusal(euler.summary["run"], f"has no default risk charge to explain: {why}")
    rows = default_exposures(inputs, euler.revalued)
    named = rows.drop_nulls("obligor")
    held = named.filter(pl.col("desk").is_in(euler.modelled))
    table = net(
        held.with_columns(_on_default().alias("loss_on_default")), ["obligor"], "loss_on_default"
    )
    facts = named.group_by("obligor", maintain_order=True).agg(
        pl.col("region", "sector").first(), pl.col("pd").max()
    )
    amounts = _contributions(euler, rows, own["drc"], grid) if own["drc"] else 0.0
    found = facts.with_columns(drc=amounts).join(table, on="obligor", maintain_order="left")
    order = found.sort(pl.col("drc", "loss_on_default").abs(), descending=True, maintain_order=True)
    return order["obligor", "region", "sector", "pd", "loss_on_default", "drc"]


def _on_default() -> pl.Expr:
    """Return the loss if the obligor alone defaults today, at its expected LGD."""
    loss = pl.col("fixed") + pl.col("notional") * (pl.col("lgd") - pl.col("floor")).clip(0)
    return loss * (pl.col("start_day") == 0) * pl.col("node").is_null()


def _contributions(euler: Euler, rows: pl.DataFrame, charge: float, grid: Grid) -> np.ndarray:
    inputs, settings = euler.inputs, euler.inputs.job.drc
    correlation = inputs.model.region_correlation or 0.0
    model = drc.default_model(rows, correlation, {OWNER: euler.modelled}, settings.seed)
    quantile, last, first = ranks(settings.years, inputs.rules.drc.confidence)
    with grid.on_cluster(grid.cluster.is_named):
        spans = drc.spans(settings.years)
        tasks = [grid.submit(worst_with_years, grid.share(model), own, last) for own in spans]
        losses, years = _worst_first(grid.results(tasks))
    if not isclose(losses[quantile - 1], charge, rel_tol=1e-7):
        message = (
            f"its default risk is {charge}, but simulating it again gives {losses[quantile - 1]}"
        )
        raise refusal(euler.summary["run"], message)
    near = years[first - 1 : last][losses[first - 1 : last] > 0]
    amounts = losses_by_obligor(model, near.tolist())
    return amounts * charge / amounts.sum()


def _worst_first(parts: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    losses, years = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort([years, -losses])
    return losses[order], years[order]
