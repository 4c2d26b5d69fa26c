"""Cubes of shocks are written to the run by the workers, a band of factors at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from riskgrid.engine.revaluation import Engine
from riskgrid.engine.scenario_sets import StoredShocks
from riskgrid.errors import Findings
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.store.arrays import Array, group_files, tiled_description
from riskgrid.store.tiles import Tiles
from riskgrid.store.workspace import Checksums, Workspace

MEANING = {"long_name": "a ratio less one where the factor is relative, or else a difference"}


class Band(NamedTuple):
    written: Checksums
    shocked: dict[str, np.ndarray]  # by cube: whether each of its factors moves


def historical_shocks(
    engine: Engine, calibration: Calibration, names: Sequence[str]
) -> dict[str, StoredShocks]:
    """The cubes of these windows. They are still being written when this returns."""
    grid, workspace, found = engine.grid, engine.workspace, {}
    together: dict[str, dict[str, Tiles]] = {}  # those of the same factors share their levels
    for name in names:
        dates, window = calibration.scenario_dates(name), calibration.windows[name]
        holds = window.covers(calibration.factors) if window.ses_class else None
        count = len(calibration.factors) if holds is None else int(holds.sum())
        tiles = together.setdefault(window.ses_class, {})[name] = _tiles(
            workspace, name, count, len(dates)
        )
        found[name] = StoredShocks(name, None, tiles, dates, holds)
    for cubes in together.values():
        common = workspace, grid.share(calibration), cubes
        bands = [
            grid.submit(_write_band, *common, band) for band in next(iter(cubes.values())).bands()
        ]
        engine.write(_write_labels, calibration, cubes, bands)
    return found


def other_shocks(
    engine: Engine,
    content: object,
    make: Callable[..., Mapping[str, xr.DataArray]],
    *arguments: Any,
) -> dict[str, StoredShocks]:
    """The cubes (factor, scenario) that one task makes whole. `content` is as in `StoredShocks`."""
    grid = engine.grid
    found, written = grid.result(
        grid.submit(_write_whole, engine.workspace, content, make, *arguments)
    )
    engine.write(_as_written, written)
    return found


def _tiles(workspace: Workspace, name: str, *shape: int) -> Tiles:
    return Tiles(workspace.run / f"scenarios/{name}/shock", (shape[0], shape[1]))


def _write_band(
    workspace: Workspace, calibration: Calibration, cubes: Mapping[str, Tiles], band: slice
) -> Band:
    levels = calibration.levels(calibration.factors_in(next(iter(cubes)))[band], Findings())
    found = Band({}, {})
    for name, tiles in cubes.items():
        shocks = levels.shocks(name).to_numpy()
        found.written.update(
            workspace.write(f"scenarios/{name}/shock", tiles.encoded(band, shocks))
        )
        found.shocked[name] = ~np.isnan(np.fmax.reduce(shocks, axis=1))
    return found


def _write_labels(
    workspace: Workspace,
    calibration: Calibration,
    cubes: Mapping[str, Tiles],
    bands: Sequence[Band],
) -> Checksums:
    written = {name: own for band in bands for name, own in band.written.items()}
    for name, tiles in cubes.items():
        factors = np.array(calibration.factors_in(name)["factor"], dtype=object)
        shocked = np.concatenate([np.empty(0, bool), *(band.shocked[name] for band in bands)])
        written |= _describe(
            workspace, name, tiles, factors, calibration.scenario_dates(name), shocked
        )
    return written


def _write_whole(
    workspace: Workspace,
    content: object,
    make: Callable[..., Mapping[str, xr.DataArray]],
    *arguments: Any,
) -> tuple[dict[str, StoredShocks], Checksums]:
    found, written = {}, Checksums()
    for name, cube in make(*arguments).items():
        shocks, labels = cube.to_numpy(), cube["scenario"].to_numpy()
        tiles = _tiles(workspace, name, *shocks.shape)
        for band in tiles.bands():
            written |= workspace.write(f"scenarios/{name}/shock", tiles.encoded(band, shocks[band]))
        shocked = ~np.isnan(shocks).all(axis=1)
        written |= _describe(workspace, name, tiles, cube["factor"].to_numpy(), labels, shocked)
        found[name] = StoredShocks(name, content, tiles, labels)
    return found, written


def _as_written(workspace: Workspace, written: Checksums) -> Checksums:
    return written


def _describe(
    workspace: Workspace,
    name: str,
    tiles: Tiles,
    factors: np.ndarray,
    labels: np.ndarray,
    shocked: np.ndarray,
) -> Checksums:
    """A factor that stays still in the cube is NaN, and not `shocked`."""
    arrays = {
        "factor": Array(["factor"], factors),
        "scenario": Array(["scenario"], labels),
        "shocked": Array(["factor"], shocked),
    }
    shock = tiled_description(["factor", "scenario"], tiles.shape, tiles.tile, MEANING)
    return workspace.write(f"scenarios/{name}", [*group_files(arrays), ("shock/zarr.json", shock)])
