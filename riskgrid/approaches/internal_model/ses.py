"""Stress losses of the non-modellable factors, and SES (MAR33.16-17)."""

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.formulas.imcc import worst_window
from riskgrid.approaches.internal_model.formulas.ses import aggregate_ses
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import expected_shortfall, rolling_shortfall
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.task import BUCKET
from riskgrid.market.horizons import desk_horizons
from riskgrid.market.scenarios.historical import ses_cube
from riskgrid_kernels.jit import Floats

IDIOSYNCRATIC_SUMS = {"credit_spread": "credit", "equity": "equity"}
SCHEMA = {
    **dict.fromkeys(("owner", "bucket", "risk_class", "sum"), pl.String),
    "window_start": pl.Date,
    "loss": pl.Float64,
}


def stress_losses(inputs: Inputs, revalued: Revalued, owners: Owners) -> pl.DataFrame:
    """Each owner's loss in each bucket. The buckets of a risk class share one stress window."""
    factors = inputs.market.factors.drop_nulls("stress_bucket")
    if factors.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    length, rules = len(inputs.dates["current"]), inputs.rules
    tables = []
    for (risk_class,), own in factors.group_by("risk_class", maintain_order=True):
        dates = inputs.dates[ses_cube(risk_class)]
        buckets = {
            name: some for (name,), some in own.group_by("stress_bucket", maintain_order=True)
        }
        pnl = {name: _at_horizon(inputs, revalued, name, some) for name, some in buckets.items()}
        first = _worst_start(
            pnl, owners[BANK] or inputs.book.desks, dates, length, rules.es.confidence
        )
        apart = (
            IDIOSYNCRATIC_SUMS.get(risk_class, "other") if rules.ses.idiosyncratic_sums else "other"
        )
        for name, by_desk in pnl.items():
            window = {desk: vector[first : first + length] for desk, vector in by_desk.items()}
            exposed = [owner for owner, desks in owners.items() if window.keys() & set(desks)]
            each = np.array(
                [summed(window, owners[owner], (length,)) for owner in exposed]
            ).reshape(-1, length)
            losses = expected_shortfall(
                xr.DataArray(each, dims=("owner", "day")), rules.es.confidence, "day"
            )
            labels = (
                name,
                risk_class,
                apart if buckets[name]["idiosyncratic"].all() else "other",
                dates[first].item(),
            )
            rows = [
                (owner, *labels, loss)
                for owner, loss in zip(exposed, losses.to_numpy(), strict=True)
            ]
            tables.append(pl.DataFrame(rows, SCHEMA, orient="row"))
    return pl.concat(tables).sort("owner", "bucket")


def _at_horizon(
    inputs: Inputs, revalued: Revalued, bucket: str, factors: pl.DataFrame
) -> dict[str, Floats]:
    """Each desk's P&L, scaled from the base horizon by the square root of time."""
    scaled, floor = {}, factors["stress_floor"].to_numpy().max()
    for desk, (vector,) in revalued.pnl.get(BUCKET + bucket, {}).items():
        days = max(desk_horizons(factors, inputs.job.es.horizons.get(desk, {})).max(), floor)
        scaled[desk] = vector * np.sqrt(days / inputs.rules.es.base_horizon)
    return scaled


def _worst_start(
    pnl: dict[str, dict[str, Floats]],
    desks: list[str],
    dates: np.ndarray,
    length: int,
    confidence: float,
) -> int:
    """Of the window in which these desks' losses have the largest sum."""
    total = xr.DataArray(np.zeros(len(dates) - length + 1), dims="window_start")
    for by_desk in pnl.values():
        vector = xr.DataArray(summed(by_desk, desks, dates.shape), coords={"scenario": dates})
        total += rolling_shortfall(vector, confidence, length).to_numpy()
    return worst_window(total)


def aggregate(inputs: Inputs, losses: pl.DataFrame, owners: Owners) -> dict[str, float]:
    own = {owner: losses.filter(owner=owner) for owner in owners}
    return {
        owner: aggregate_ses(some["loss"].to_numpy(), some["sum"].to_numpy(), inputs.rules.ses)
        for owner, some in own.items()
    }
