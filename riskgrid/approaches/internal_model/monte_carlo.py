"""Expected shortfall and IMCC under Monte Carlo scenarios, with their standard errors."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import imcc
from riskgrid.approaches.internal_model.formulas import imcc as capital
from riskgrid.approaches.owners import Owners, summed
from riskgrid.approaches.tail import expected_shortfall
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import revalue_book
from riskgrid.engine.subsets import Subset
from riskgrid.engine.task import Request
from riskgrid.market.scenarios.historical import REDUCED_CURRENT
from riskgrid.market.scenarios.monte_carlo import BLOCK, draws, fit
from riskgrid.rules.model import ShortfallRules
from riskgrid.settings.sections import MonteCarlo
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import write_arrays
from riskgrid_kernels.jit import Floats

BLOCKS_AT_ONCE = 2


def revalue_paths(
    inputs: Inputs,
    settings: MonteCarlo,
    models: Mapping[str, tuple[np.ndarray, list[Subset]]],
    workspace: Workspace,
    grid: Grid,
) -> tuple[dict[str, dict[str, Floats]], int]:
    """P&L as in `Revalued`, and the number of paths. Each model is fitted to some dates of a
    cube."""
    fitted = _fitted(inputs, {cube: dates for cube, (dates, _) in models.items()})
    hashes = [write_arrays(workspace, cube, {"loadings": own}) for cube, own in fitted.items()]
    components = max(own.shape[1] for own in fitted.values())

    tables = math.ceil(settings.paths / (BLOCK * BLOCKS_AT_ONCE))
    degrees = settings.degrees_of_freedom if settings.distribution == "student_t" else None
    for table in range(tables):
        blocks = range(table * BLOCKS_AT_ONCE, (table + 1) * BLOCKS_AT_ONCE)
        drawn = [
            draws(b, components, settings.seed, settings.sampling == "sobol", degrees)
            for b in blocks
        ]
        hashes.append(write_arrays(workspace, f"draws-{table}", {"draws": np.hstack(drawn)}))
    request = Request(models={cube: subsets for cube, (_, subsets) in models.items()}, draws=tables)
    return revalue_book(
        inputs, request, workspace, grid, hashes
    ).pnl, tables * BLOCKS_AT_ONCE * BLOCK


def _fitted(inputs: Inputs, dates: Mapping[str, np.ndarray]) -> dict[str, Floats]:
    """Loadings by cube. The two current cubes are fitted as one, so that they share their paths,
    and the ratio of their ES is not noise."""
    relative, fitted = inputs.market.factors["relative"].to_numpy(), dict[str, Floats]()
    for group in (("current", REDUCED_CURRENT), ("stress",)):
        if cubes := [cube for cube in group if cube in dates]:
            shocks = [
                inputs.shocks(c).to_numpy()[:, np.isin(inputs.dates[c], dates[c])] for c in cubes
            ]
            moves = np.nan_to_num(np.vstack(shocks))  # NaN: it stays still in this cube
            loadings = fit(moves, np.tile(relative, len(cubes)))
            fitted |= zip(cubes, np.split(loadings, len(cubes)), strict=True)
    return fitted


def simulate(
    inputs: Inputs,
    settings: MonteCarlo,
    stress_dates: np.ndarray,
    owners: Owners,
    workspace: Workspace,
    grid: Grid,
) -> xr.Dataset:
    """One model is fitted to the current window, and one to the stress window that was found."""
    subsets, rules = imcc.subsets(inputs), inputs.rules.es
    dates = inputs.dates | {"stress": stress_dates}
    models = {cube: (dates[cube], own) for cube, own in subsets.items()}
    pnl, paths = revalue_paths(inputs, settings, models, workspace, grid)
    whole, by_block = [], []
    for desks in owners.values():  # one at a time: the vectors are long
        own = [
            summed(pnl.get(cube, {}), desks, (len(some), paths)) for cube, some in subsets.items()
        ]
        vectors = imcc.labelled(np.vstack(own), capital.SETS, rules.horizons)
        whole.append(expected_shortfall(vectors, rules.confidence, "scenario"))
        cut = vectors.coarsen(scenario=BLOCK).construct(scenario=("block", "path"))
        by_block.append(expected_shortfall(cut, rules.confidence, "path"))
    figures, samples = (_figures(xr.concat(es, "owner"), rules) for es in (whole, by_block))
    errors = samples.std("block", ddof=1) / math.sqrt(samples.sizes["block"])
    return figures.assign({f"{name}_error": errors[name] for name in errors}).assign_coords(
        owner=list(owners)
    )


def _figures(by_horizon: xr.DataArray, rules: ShortfallRules) -> xr.Dataset:
    es = capital.liquidity_adjusted(by_horizon, rules)
    return xr.Dataset({"monte_carlo_es": es, "monte_carlo_imcc": capital.imcc(es, rules)})
