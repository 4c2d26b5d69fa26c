"""The default simulation on the grid: each task simulates some years, and keeps the worst."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskgrid.store.layout import Workspace
from riskgrid.store.results import ShardResult, write_result
from riskgrid.store.shards import read_arrays
from riskgrid_kernels.defaults import Exposures, Obligors, add_default_losses
from riskgrid_kernels.jit import Floats

BLOCK = 2000  # years; each block has its own random numbers


class DefaultModel(NamedTuple):
    obligors: Obligors
    exposures: Exposures
    mixing: Floats  # the factors are this matrix times independent normals,
    normal_keys: np.ndarray  # each seeded by its name, so that a new one leaves the others alone
    members: np.ndarray  # (owner, desk): whose losses add up to whose

    def arrays(self) -> dict[str, np.ndarray]:
        return (
            self.obligors._asdict()
            | self.exposures._asdict()
            | {name: getattr(self, name) for name in self._fields[2:]}
        )

    @classmethod
    def of(cls, arrays: dict[str, np.ndarray]) -> "DefaultModel":
        obligors = Obligors(*(arrays[name] for name in Obligors._fields))
        exposures = Exposures(*(arrays[name] for name in Exposures._fields))
        return cls(obligors, exposures, *(arrays[name] for name in cls._fields[2:]))


@dataclass(frozen=True)
class DefaultTask:
    workspace: Workspace
    key: str
    years: range  # starts at a whole block
    keep: int


def simulate_years(task: DefaultTask) -> None:
    model = DefaultModel.of(read_arrays(task.workspace, "defaults"))
    worst = worst_years(model, task.years, task.keep)
    write_result(task.workspace.store, task.key, ShardResult(np.empty(0), {"worst": worst}, {}))


def worst_years(model: DefaultModel, years: range, keep: int) -> Floats:
    """Each owner's `keep` largest losses, the largest first."""
    by_desk = np.zeros((len(years), model.members.shape[1]))
    for first in range(0, len(years), BLOCK):
        block = by_desk[first : first + BLOCK]
        normals = [
            np.random.default_rng([key, years[first] // BLOCK]).standard_normal(len(block))
            for key in model.normal_keys.tolist()
        ]
        factors = np.einsum("fk,ky->fy", model.mixing, normals)
        add_default_losses(
            np.ascontiguousarray(factors), years[first], model.obligors, model.exposures, block
        )
    by_desk = np.ascontiguousarray(by_desk.T)
    return np.array([largest(by_desk[desks].sum(axis=0), keep) for desks in model.members])


def largest(losses: Floats, count: int) -> Floats:
    return -np.sort(-losses)[..., :count]
