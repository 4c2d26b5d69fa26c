"""A distributed risk grid for bank market-risk capital.

The names in `__all__` are the public API. Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

from riskgrid.errors import (
    ClusterError,
    DeadlineError,
    InputError,
    OutputError,
    PricingError,
    Problem,
    RiskgridError,
    StoreError,
)

if TYPE_CHECKING:
    from riskgrid.api.analyses import Analysis
    from riskgrid.api.backtesting import backtest
    from riskgrid.api.batch import prune, runs, status, submit
    from riskgrid.api.jobs import check, run, run_dates, static_backtest
    from riskgrid.api.sa import Standardised, standardised
    from riskgrid.api.stored import Run

__all__ = [
    "Analysis",
    "ClusterError",
    "DeadlineError",
    "InputError",
    "OutputError",
    "PricingError",
    "Problem",
    "RiskgridError",
    "Run",
    "Standardised",
    "StoreError",
    "backtest",
    "check",
    "prune",
    "run",
    "run_dates",
    "runs",
    "standardised",
    "static_backtest",
    "status",
    "submit",
]
_MODULES = {
    "Analysis": "analyses",
    "check": "jobs",
    "run": "jobs",
    "run_dates": "jobs",
    "static_backtest": "jobs",
    "backtest": "backtesting",
    "Run": "stored",
    "prune": "batch",
    "runs": "batch",
    "status": "batch",
    "submit": "batch",
    "Standardised": "sa",
    "standardised": "sa",
}


def __getattr__(name: str) -> Any:
    # Late, so that `riskgrid --help` and `riskgrid sa` import neither Dask nor Numba.
    if name not in _MODULES:
        raise AttributeError(f"module 'riskgrid' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"riskgrid.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
