"""Start or join a Dask cluster and run tasks on it. Internal to riskgrid."""

import logging
from typing import NamedTuple


class ClusterFault(Exception):
    """The cluster, not the task, failed."""


class Ended(NamedTuple):
    """In place of the result of a call whose process did not live to give one."""

    reason: str  # such as "crashed its process with SIGSEGV"


def warn(message: str) -> None:
    logging.getLogger("riskgrid.cluster").warning(message, extra={"event": "warning"})
