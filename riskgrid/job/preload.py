"""What every local worker needs, done once for all while the client does its own imports."""

import fsspec.implementations.local  # noqa: F401
import numba.np.arrayobj  # noqa: F401 (a kernel from the cache imports it)

import riskgrid.job.run  # noqa: F401
from riskgrid.approaches.registry import additions
from riskgrid.engine.remote import stamp
from riskgrid_kernels.jit import start_runtime

start_runtime()
stamp()
additions()
