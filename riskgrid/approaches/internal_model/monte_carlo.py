"""Expected shortfall and IMCC under Monte Carlo scenarios, with their standard errors."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.internal_model.formulas import imcc as capital
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import expected_shortfall
from riskgrid.engine.reduction import Revalued
from riskgrid.market.scenarios.monte_carlo import BLOCK
from riskgrid.rules.model import ShortfallRules


def aggregate(
    simulated: Revalued,
    shapes: Mapping[str, tuple[int, int]],
    owners: Owners,
    rules: ShortfallRules,
) -> xr.Dataset:
    """`shapes` are (subset, path), by cube."""
    whole, by_block = [], []
    for desks in owners.values():  # one at a time: the vectors are long
        own = [summed(simulated.pnl.get(cube, {}), desks, shape) for cube, shape in shapes.items()]
        vectors = imcc.labelled(np.vstack(own), capital.SETS, rules.horizons)
        whole.append(expected_shortfall(vectors, rules.confidence, "scenario"))
        cut = vectors.coarsen(scenario=BLOCK).construct(scenario=("block", "path"))
        by_block.append(expected_shortfall(cut, rules.confidence, "path"))
    figures, samples = (_figures(xr.concat(es, "owner"), rules) for es in (whole, by_block))
    errors = samples.std("block", ddof=1) / math.sqrt(samples.sizes["block"])
    return figures.assign({f"{name}_error": errors[name] for name in errors}).assign_coords(
        owner=list(owners)
    )


def for_capital(simulated: xr.Dataset, historical: xr.Dataset, rules: ShortfallRules) -> xr.Dataset:
    """Return each portfolio's `imcc`, `imcc_by_class` and `es`, from the method whose IMCC is the
    larger. The simulation keeps only a window's covariance, and so may miss losses that the window
    itself has shown (MAR33.5(1))."""
    es = simulated["monte_carlo_es"]
    figures = xr.Dataset(
        {
            "imcc": simulated["monte_carlo_imcc"],
            "imcc_by_class": capital.stress_scaled(es, rules),
            "es": es,
        }
    )
    floor = historical[list(figures)].sel(owner=figures["owner"])
    return figures.where(figures["imcc"] > floor["imcc"], floor)


def _figures(by_horizon: xr.DataArray, rules: ShortfallRules) -> xr.Dataset:
    es = capital.liquidity_adjusted(by_horizon, rules)
    return xr.Dataset({"monte_carlo_es": es, "monte_carlo_imcc": capital.imcc(es, rules)})
