"""The default simulation on the grid: each task simulates some years, and keeps the worst."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from riskgrid.approaches.internal_model.joint_defaults import JointModel
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.place import Place
from riskgrid.store.results import ShardResult, read_result, write_result
from riskgrid_kernels.defaults import Exposures, Obligors, add_default_losses
from riskgrid_kernels.jit import Floats

BLOCK = 2000  # years; each block has its own random numbers


class DefaultModel(NamedTuple):
    obligors: Obligors
    exposures: Exposures
    mixing: Floats  # the factors are this matrix times independent normals,
    normal_keys: np.ndarray  # each seeded by its name, so that a new one leaves the others alone
    members: np.ndarray  # (owner, desk): whose losses add up to whose
    joint: JointModel | None  # of the positions on several names

    def digest(self) -> str:
        arrays = [*self.obligors, *self.exposures, self.mixing, self.normal_keys, self.members]
        arrays += self.joint.arrays() if self.joint else []
        return fingerprint([(own.shape, sha256(own.tobytes())) for own in arrays])


def simulate_years(store: Place, key: str, model: DefaultModel, years: range, keep: int) -> None:
    """`years` start at a whole block."""
    write_result(store, key, ShardResult({"worst": worst_years(model, years, keep)}, {}))


def worst_of_all(store: Place, keys: Sequence[str], keep: int) -> Floats:
    parts = (read_result(store, key).pnl["worst"] for key in keys)
    return reduce(lambda worst, more: largest(np.hstack([worst, more]), keep), parts)


def worst_years(model: DefaultModel, years: range, keep: int) -> Floats:
    """Each owner's `keep` largest losses, the largest first."""
    by_desk = _by_desk(model, years)
    return np.array([largest(by_desk[desks].sum(axis=0), keep) for desks in model.members])


def worst_with_years(model: DefaultModel, years: range, keep: int) -> tuple[Floats, np.ndarray]:
    """The first owner's largest losses, and the years of them."""
    losses = _by_desk(model, years)[model.members[0]].sum(axis=0)
    order = np.argsort(-losses, kind="stable")[:keep]
    return losses[order], years.start + order


def losses_by_obligor(model: DefaultModel, years: Sequence[int]) -> Floats:
    """The first owner's, added up over these years. A position on several names gives each what
    its default adds to the loss from the earlier ones."""
    count = len(model.obligors.key)

    def columns(desks: np.ndarray, firsts: np.ndarray) -> np.ndarray:
        """Return each entry's obligor in place of its desk; a spare one for other owners'."""
        return np.where(model.members[0][desks], np.arange(count).repeat(np.diff(firsts)), count)

    exposures, joint = model.exposures, model.joint
    exposures = exposures._replace(desk=columns(exposures.desk, model.obligors.first_exposure))
    if joint:
        members = joint.members._replace(desk=columns(joint.members.desk, joint.members.first))
        joint = joint._replace(members=members)
    by_obligor, losses = model._replace(exposures=exposures, joint=joint), np.zeros((1, count + 1))
    for year in years:
        factors = _factors(model, range(year - year % BLOCK, year + 1))[:, -1:].copy()
        _add_losses(by_obligor, factors, year, losses)
    return losses[0, :-1]


def _by_desk(model: DefaultModel, years: range) -> Floats:
    by_desk = np.empty((model.members.shape[1], len(years)))
    for first in range(0, len(years), BLOCK):
        by_desk[:, first : first + BLOCK] = _losses(model, years[first : first + BLOCK])
    return by_desk


def _factors(model: DefaultModel, block: range) -> Floats:
    normals = [
        np.random.default_rng([key, block.start // BLOCK]).standard_normal(len(block))
        for key in model.normal_keys.tolist()
    ]
    return np.ascontiguousarray(np.einsum("fk,ky->fy", model.mixing, normals))


def _losses(model: DefaultModel, block: range) -> Floats:
    """(desk, year)."""
    losses = np.zeros((len(block), model.members.shape[1]))
    _add_losses(model, _factors(model, block), block.start, losses)
    return losses.T


def _add_losses(model: DefaultModel, factors: Floats, first_year: int, losses: Floats) -> None:
    add_default_losses(factors, first_year, model.obligors, model.exposures, losses)
    if model.joint:
        model.joint.add_losses(factors, first_year, model.obligors, losses)


def largest(losses: Floats, count: int) -> Floats:
    if losses.ndim == 1 and len(some := losses[losses > 0]) >= count:  # most years lose nothing
        losses = some
    return -np.sort(-losses)[..., :count]
