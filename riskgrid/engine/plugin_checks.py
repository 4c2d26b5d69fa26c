"""Value a plug-in's trades in today's market again, before any result of theirs is reused.

Not all that a plug-in reads can be seen, but nearly any change to it shows in these values.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from riskgrid.engine.plan import Planned
from riskgrid.engine.plugin_files import PLUGIN_FILES
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.task import TRADES, Pass, Unpriced, todays_values
from riskgrid.store.results import read_result

DeskValues = Mapping[str, Sequence[float]]  # the sum of its trades' values, and of their sizes
ROUNDING = 1e-9  # relative; two processors may differ by less


def shards_that_hold(common: Pass, shards: Sequence[Planned]) -> list[str]:
    """Return the keys of the stored shards whose trades still have the values that they had."""
    return [planned.key for planned in shards if _holds(common, planned)]


def _holds(common: Pass, planned: Planned) -> bool:
    stored = read_result(common.workspace.store, planned.key).tables
    with suppress(Unpriced):
        values, before = todays_values(common, planned), stored[TRADES]["pv"].to_numpy()
        has_same_files = {*planned.catalogue.files_read().values()} <= {
            *stored[PLUGIN_FILES]["sha256"]
        }
        return has_same_files and np.allclose(values, before, rtol=ROUNDING, atol=1e-6)
    return False


def desk_values(revalued: Revalued) -> DeskValues:
    """Sum up today's values of each desk that has trades of a plug-in."""
    desks = revalued.tables.get(PLUGIN_FILES, {})
    values = {desk: revalued.tables[TRADES][desk]["pv"].to_numpy() for desk in desks}
    return {desk: [float(pv.sum()), float(abs(pv).sum())] for desk, pv in values.items()}


def are_same_values(today: DeskValues, recorded: DeskValues) -> bool:
    return today.keys() == recorded.keys() and all(
        math.dist(today[desk], sums) <= ROUNDING * sums[1] for desk, sums in recorded.items()
    )
