"""Imported by a local worker while the client still reads its inputs."""

import riskgrid.revaluation.remote
import riskgrid.revaluation.task  # noqa: F401
from riskgrid_kernels.jit import start_runtime

start_runtime()
