"""Stress losses of the non-modellable factors, and SES (MAR33.16-17)."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.internal_model.calibrated import Calibrator
from riskgrid.approaches.internal_model.formulas.ses import aggregate_ses
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import expected_shortfall, rolling_shortfall
from riskgrid.market.horizons import desk_horizons
from riskgrid.rules.ima import SesRules
from riskgrid.rules.model import Rules
from riskgrid_kernels.jit import Floats

BUCKET = "bucket/"  # and its name: that of its P&L
CURRENT_BUCKET = "current_bucket/"  # likewise, in the current year
BUCKETS_A_TASK = 100
IDIOSYNCRATIC_SUMS = {"credit_spread": "credit", "equity": "equity"}
SCHEMA = {
    **dict.fromkeys(("owner", "bucket", "risk_class", "sum"), pl.String),
    "window_start": pl.Date,
    "loss": pl.Float64,
}
CALIBRATED = {**SCHEMA, "method": pl.String, "returns": pl.Int64, "caveat": pl.String}
Vectors = Mapping[str, Mapping[str, Floats]]  # by name, and then by desk


class Buckets(NamedTuple):
    """Some of one risk class's, which all share one stress window."""

    risk_class: str
    names: list[str]


class Stressing(NamedTuple):
    factors: pl.DataFrame
    desks: Collection[str]  # no other desk's P&L is read
    overrides: Mapping[str, Mapping[str, int]]  # by desk, the horizons that it has raised
    dates: np.ndarray  # of the class's scenarios
    length: int  # of a window
    rules: Rules
    calibrator: Calibrator | None  # or else a loss is the shortfall of historical P&L
    prefix: str  # of the names of the buckets' P&L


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
    for _, factors, by_desk in _at_horizon(buckets, pnl, on):
        if not by_desk.keys() & {*desks}:
            continue
        (vector,) = _of_owners(by_desk, [desks])
        if on.calibrator:
            total += on.calibrator.losses(factors, vector[None], slice(None))[0]["loss"]
        else:
            dated = xr.DataArray(vector, coords={"scenario": on.dates})
            total += rolling_shortfall(dated, on.rules.es.confidence, on.length).to_numpy()
    return total


def loss_in_window(
    buckets: Buckets, pnl: Vectors, first: int, desks: list[str], on: Stressing
) -> float:
    """Return the sum of these desks' losses in the buckets, in the window from `first`."""
    return float(stress_losses(buckets, pnl, first, {"": desks}, on)["loss"].sum())


def stress_losses(
    buckets: Buckets, pnl: Vectors, first: int, owners: Owners, on: Stressing
) -> pl.DataFrame:
    """Each owner's loss in each bucket, in the window that starts at the scenario `first`."""
    rows = []
    apart = (
        IDIOSYNCRATIC_SUMS.get(buckets.risk_class, "other")
        if on.rules.ses.idiosyncratic_sums
        else "other"
    )
    for name, factors, by_desk in _at_horizon(buckets, pnl, on):
        exposed = [owner for owner, desks in owners.items() if by_desk.keys() & set(desks)]
        if not exposed:
            continue
        labels = {
            "bucket": name,
            "risk_class": buckets.risk_class,
            "sum": apart if factors["idiosyncratic"].all() else "other",
            "window_start": on.dates[first].item(),
        }
        losses = _in_window(factors, by_desk, [owners[owner] for owner in exposed], first, on)
        rows += [{"owner": o, **labels, **own} for o, own in zip(exposed, losses, strict=True)]
    return pl.DataFrame(rows, CALIBRATED if on.calibrator else SCHEMA)


def _of_owners(by_desk: Mapping[str, Floats], owners: Sequence[list[str]]) -> Floats:
    shape = next(iter(by_desk.values())).shape
    return np.array([summed(by_desk, desks, shape) for desks in owners])


def _in_window(
    factors: pl.DataFrame,
    by_desk: Mapping[str, Floats],
    owners: Sequence[list[str]],
    first: int,
    on: Stressing,
) -> list[dict[str, Any]]:
    """Each owner's `loss`, with how it was found."""
    if on.calibrator:
        found = on.calibrator.losses(factors, _of_owners(by_desk, owners), slice(first, first + 1))
        return [{name: values.tolist()[0] for name, values in own.items()} for own in found]
    window = {desk: vector[first : first + on.length] for desk, vector in by_desk.items()}
    vectors = xr.DataArray(_of_owners(window, owners), dims=("owner", "day"))
    losses = expected_shortfall(vectors, on.rules.es.confidence, "day").to_numpy()
    return [{"loss": loss} for loss in losses.tolist()]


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
        by_desk = pnl.get(on.prefix + name, {})
        for desk in (desk for desk in by_desk if desk in on.desks):
            (vector,) = by_desk[desk]
            days = max(desk_horizons(factors, on.overrides.get(desk, {})).max(), floor)
            scaled[desk] = vector * np.sqrt(days / on.rules.es.base_horizon)
        yield name, factors, scaled


def aggregate(losses: pl.DataFrame, owners: Owners, rules: SesRules) -> dict[str, float]:
    own = {owner: losses.filter(owner=owner) for owner in owners}
    return {
        owner: aggregate_ses(some["loss"].to_numpy(), some["sum"].to_numpy(), rules)
        for owner, some in own.items()
    }
