"""Stress losses of the non-modellable factors, and SES (MAR33.16-17)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.internal_model.formulas.imcc import worst_window
from riskgrid.approaches.internal_model.formulas.ses import aggregate_ses
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import expected_shortfall, rolling_shortfall
from riskgrid.market.horizons import desk_horizons
from riskgrid.rules.ima import SesRules
from riskgrid.rules.model import Rules
from riskgrid_kernels.jit import Floats

BUCKET = "bucket/"  # and its name: that of its P&L
BUCKETS_A_TASK = 100
IDIOSYNCRATIC_SUMS = {"credit_spread": "credit", "equity": "equity"}
SCHEMA = {
    **dict.fromkeys(("owner", "bucket", "risk_class", "sum"), pl.String),
    "window_start": pl.Date,
    "loss": pl.Float64,
}
Vectors = Mapping[str, Mapping[str, Floats]]  # by name, and then by desk


class Buckets(NamedTuple):
    """Some of one risk class's, which all share one stress window."""

    risk_class: str
    names: list[str]


class Stressing(NamedTuple):
    factors: pl.DataFrame
    overrides: Mapping[str, Mapping[str, int]]  # by desk, the horizons that it has raised
    dates: np.ndarray  # of the class's scenarios
    length: int  # of a window
    rules: Rules


def buckets_of(factors: pl.DataFrame) -> dict[str, list[Buckets]]:
    """By risk class, for a task each."""
    held = factors.drop_nulls("stress_bucket").group_by("risk_class", maintain_order=True)
    return {
        risk_class: [
            Buckets(risk_class, names[first : first + BUCKETS_A_TASK])
            for first in range(0, len(names), BUCKETS_A_TASK)
        ]
        for risk_class, names in held.agg(
            pl.col("stress_bucket").unique(maintain_order=True)
        ).rows()
    }


def loss_by_window(buckets: Buckets, pnl: Vectors, desks: list[str], on: Stressing) -> Floats:
    """The sum of these desks' losses in the buckets, for each window."""
    total = np.zeros(len(on.dates) - on.length + 1)
    for _, _, by_desk in _at_horizon(buckets, pnl, on):
        vector = xr.DataArray(summed(by_desk, desks, on.dates.shape), coords={"scenario": on.dates})
        total += rolling_shortfall(vector, on.rules.es.confidence, on.length).to_numpy()
    return total


def stress_losses(
    buckets: Buckets, pnl: Vectors, by_window: Sequence[Floats], owners: Owners, on: Stressing
) -> pl.DataFrame:
    """Each owner's loss in each bucket, in the window where the whole class's is largest."""
    first, rows = worst_window(xr.DataArray(sum(by_window))), []
    apart = (
        IDIOSYNCRATIC_SUMS.get(buckets.risk_class, "other")
        if on.rules.ses.idiosyncratic_sums
        else "other"
    )
    for name, factors, by_desk in _at_horizon(buckets, pnl, on):
        window = {desk: vector[first : first + on.length] for desk, vector in by_desk.items()}
        exposed = [owner for owner, desks in owners.items() if window.keys() & set(desks)]
        each = np.array([summed(window, owners[owner], (on.length,)) for owner in exposed])
        vectors = xr.DataArray(each.reshape(-1, on.length), dims=("owner", "day"))
        losses = expected_shortfall(vectors, on.rules.es.confidence, "day").to_numpy()
        labels = (
            name,
            buckets.risk_class,
            apart if factors["idiosyncratic"].all() else "other",
            on.dates[first].item(),
        )
        rows += [(owner, *labels, loss) for owner, loss in zip(exposed, losses, strict=True)]
    return pl.DataFrame(rows, SCHEMA, orient="row")


def _at_horizon(
    buckets: Buckets, pnl: Vectors, on: Stressing
) -> Iterator[tuple[str, pl.DataFrame, dict[str, Floats]]]:
    """Each with its factors, and each desk's P&L scaled from the base horizon by the square root
    of time."""
    held = on.factors.filter(
        pl.col("stress_bucket").is_in(buckets.names), risk_class=buckets.risk_class
    )
    for (name,), factors in held.group_by("stress_bucket", maintain_order=True):
        scaled, floor = {}, factors["stress_floor"].to_numpy().max()
        for desk, (vector,) in pnl.get(BUCKET + name, {}).items():
            days = max(desk_horizons(factors, on.overrides.get(desk, {})).max(), floor)
            scaled[desk] = vector * np.sqrt(days / on.rules.es.base_horizon)
        yield name, factors, scaled


def aggregate(losses: pl.DataFrame, owners: Owners, rules: SesRules) -> dict[str, float]:
    own = {owner: losses.filter(owner=owner) for owner in owners}
    return {
        owner: aggregate_ses(some["loss"].to_numpy(), some["sum"].to_numpy(), rules)
        for owner, some in own.items()
    }
