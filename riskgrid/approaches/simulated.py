"""Monte Carlo scenarios: a further pass over the book, with shocks that each task makes itself."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from riskgrid.approaches.inputs import Inputs
from riskgrid.engine.grid import Future, runs_of
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.engine.scenario_sets import BySubset
from riskgrid.engine.subsets import Subset
from riskgrid.market.scenarios.historical import REDUCED_CURRENT
from riskgrid.market.scenarios.monte_carlo import BLOCK, draws, fit, simulated_shocks
from riskgrid.provenance import fingerprint, sha256
from riskgrid.settings.sections import MonteCarlo
from riskgrid.store.exchange import Exchange, Handle
from riskgrid_kernels.jit import Floats

BLOCKS_A_TABLE = 2
TABLE = BLOCKS_A_TABLE * BLOCK  # paths; one table at a time, so memory does not grow with them
MOST_DRAWING = 32  # tasks


@dataclass(frozen=True, eq=False)
class SimulatedShocks:
    fitted: str  # a hash of the loadings
    drawn: object  # plain data: all that decides the draws
    loadings: Handle[Floats] = field(repr=False)
    tables: Sequence[Handle[Floats]] = field(repr=False)
    relative: np.ndarray = field(repr=False)

    @property
    def count(self) -> int:
        return len(self.tables) * TABLE

    def blocks(self, rows: np.ndarray, columns: range) -> Iterator[Floats]:
        loadings = self.loadings.get()[rows]
        for table in range(columns.start // TABLE, math.ceil(columns.stop / TABLE)):
            # Always of a whole table: the bits of a matrix product depend on its shape.
            shocks = simulated_shocks(loadings, self.relative[rows], self.tables[table].get())
            yield shocks[:, max(columns.start - table * TABLE, 0) : columns.stop - table * TABLE]

    def name_of(self, scenario: int | None) -> str:
        return "a Monte Carlo scenario"


def paths_of(settings: MonteCarlo) -> int:
    return math.ceil(settings.paths / TABLE) * TABLE


def var_for_capital(by_method: Mapping[str, Mapping[str, float]], method: str | None) -> float:
    """Return the total VaR by this method. Monte Carlo keeps only the covariance of the historical
    scenarios, and so may not go under the loss that they themselves show."""
    assert method
    methods = (method, "historical") if method == "monte_carlo" else (method,)
    return max(by_method[name]["total"] for name in methods)


def revalue_paths(
    inputs: Inputs,
    settings: MonteCarlo,
    models: Mapping[str, tuple[np.ndarray, list[Subset]]],
    engine: Engine,
) -> Future[Revalued]:
    """Each model is fitted to some dates of a cube, and has the name of that cube."""
    grid, exchange = engine.grid, engine.workspace.exchange
    dates = {cube: own for cube, (own, _) in models.items()}
    with grid.clock.stage("scenarios"):
        fitted = grid.result(grid.submit(_fitted, inputs, dates, exchange))
        components = max(width for *_, width in fitted.values())
        shares = runs_of(range(paths_of(settings) // TABLE), MOST_DRAWING)
        drawn = grid.results(
            [grid.submit(_drawn, own, components, settings, exchange) for own in shares]
        )
    tables, relative = (
        [own for some in drawn for own in some],
        inputs.market.factors["relative"].to_numpy(),
    )
    content = components, settings.model_dump(exclude={"for_capital"})
    basis = fingerprint(inputs.scenario_fingerprint(), "simulated")
    sets = (
        BySubset(
            cube,
            SimulatedShocks(digest, content, loadings, tables, relative),
            models[cube][1],
            basis,
        )
        for cube, (loadings, digest, _) in fitted.items()
    )
    return engine.revalue(
        inputs.book, Request(inputs.labelling).adding(scenarios=sets), inputs.market_fingerprint()
    )


def _fitted(
    inputs: Inputs, dates: Mapping[str, np.ndarray], exchange: Exchange
) -> dict[str, tuple[Handle[Floats], str, int]]:
    """By cube: the loadings, their hash and their width. The two current cubes are fitted as one,
    so that they share their paths, and the ratio of their ES is not noise."""
    relative, scenarios, fitted = (
        inputs.market.factors["relative"].to_numpy(),
        inputs.scenarios,
        dict[str, Floats](),
    )
    for group in (("current", REDUCED_CURRENT), ("stress",)):
        if cubes := [cube for cube in group if cube in dates]:
            shocks = [
                scenarios.shocks(c).to_numpy()[:, np.isin(scenarios.dates[c], dates[c])]
                for c in cubes
            ]
            moves = np.nan_to_num(np.vstack(shocks))  # NaN: it stays still in this cube
            loadings = fit(moves, np.tile(relative, len(cubes)))
            fitted |= zip(cubes, np.split(loadings, len(cubes)), strict=True)
    return {
        cube: (exchange.put(own), sha256(own.tobytes()), own.shape[1])
        for cube, own in fitted.items()
    }


def _drawn(
    tables: Sequence[int], components: int, settings: MonteCarlo, exchange: Exchange
) -> list[Handle[Floats]]:
    degrees = settings.degrees_of_freedom if settings.distribution == "student_t" else None
    how = components, settings.seed, settings.sampling == "sobol", degrees
    return [
        exchange.put(
            np.hstack([draws(table * BLOCKS_A_TABLE + k, *how) for k in range(BLOCKS_A_TABLE)])
        )
        for table in tables
    ]
