"""What a unit of P&L in each scenario, or of each sensitivity, adds to one owner's capital."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.standardised.formulas.slopes import maturity_floors, slopes
from riskgrid.approaches.standardised.rows import of_shifts
from riskgrid.approaches.standardised.run import calculator
from riskgrid.engine.subsets import Subset
from riskgrid.engine.tails import Tail
from riskgrid.explain.euler import Euler
from riskgrid.grouping import add
from riskgrid_kernels.jit import Floats


def _of_class(weights: xr.DataArray, name: str) -> xr.DataArray:
    """As in `Euler.by_desk_and_class`."""
    both = weights + weights.sel(risk_class="all", drop=True)
    return both.where(weights["risk_class"] == name, 0.0)


def by_subset(
    weights: xr.DataArray, dates: np.ndarray, sets: tuple[str, ...]
) -> tuple[Floats, np.ndarray]:
    """(subset, day), and each day's place among the cube's scenarios."""
    own = weights.sel(set=list(sets))
    places = np.searchsorted(dates, own["date"].to_numpy()[0].astype("M8[D]"))
    flat = own.transpose("set", "risk_class", "horizon", "day").to_numpy()
    return flat.reshape(-1, len(places)), places


def weighted_shocks(
    inputs: Inputs, weights: xr.DataArray
) -> Iterator[tuple[Sequence[Subset], Floats, Floats]]:
    """For each cube: its subsets; and the shocks and weights of the scenarios that have any."""
    dates = inputs.scenarios.dates
    for cube, subsets in imcc.subsets(dates, inputs.rules.es.horizons).items():
        own, places = by_subset(weights, dates[cube], imcc.sets_of(dates)[cube])
        is_used = own.any(axis=0)
        shocks = inputs.scenarios.shocks(cube).to_numpy()[:, places[is_used]]
        yield subsets, np.nan_to_num(shocks), own[:, is_used]


def tails(euler: Euler, name: str) -> list[Tail]:
    """Of `imcc`, or of one risk class's part of it."""
    inputs = euler.inputs
    weights = euler.weights if name == "imcc" else _of_class(euler.weights, name)
    units = inputs.market.shock_units[:, None]
    return [
        Tail(subsets, np.pad(shocks * units, ((0, 1), (0, 0))), own)
        for subsets, shocks, own in weighted_shocks(inputs, weights)
    ]


def slopes_of_shifts(euler: Euler) -> dict[float, pl.DataFrame]:
    """For every row that a trade could have: one that nets to nothing has a slope all the same."""
    inputs = euler.inputs
    keys = calculator(inputs).prepared.every_key()
    a_year_on = inputs.job.as_of + dt.timedelta(inputs.rules.sa.default.horizon_days)
    ends = pl.when(risk_type="DRC_NS").then(a_year_on)
    units = keys.with_row_index("desk").with_columns(
        pl.col("desk").cast(pl.String), end_date=ends, amount=1.0
    )
    named = of_shifts(units, inputs.standardised)
    rows = pl.concat([named.with_columns(amount=0.0), euler.sensitivities.drop("has_pnl")])
    regime, places = inputs.standardised.regime, named["desk"].cast(pl.Int64).to_numpy()
    own = slopes(rows, regime)[: len(named)] * named["amount"].to_numpy()
    floors = maturity_floors(rows, regime)[: len(named)]
    return {
        floor: keys.with_columns(slope=add(places, own * (floors == floor), len(keys)))
        for floor in np.unique(floors).tolist()
    }
