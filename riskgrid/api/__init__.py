"""The public functions, which `riskgrid` exports."""

from riskgrid.api.jobs import check, run
from riskgrid.api.stored import Run

__all__ = ["Run", "check", "run"]
