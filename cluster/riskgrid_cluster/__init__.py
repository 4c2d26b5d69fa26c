"""Start or join a Dask cluster and run tasks on it. Internal to riskgrid."""


class ClusterFault(Exception):
    """The cluster, not the task, failed."""
