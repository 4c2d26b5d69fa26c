"""What every local worker needs, done once for all while the client does its own imports."""

import dask.array  # noqa: F401  (xarray imports it when it first makes an array)
import fsspec.implementations.local  # noqa: F401
import numpy as np

import riskgrid.job.run  # noqa: F401
from riskgrid.approaches.registry import additions
from riskgrid.engine.netting import distinct_rows
from riskgrid.engine.remote import stamp

distinct_rows(np.zeros((1, 1), np.int64))  # Numba sets itself up for its first kernel
stamp()
additions()
