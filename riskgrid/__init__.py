"""A distributed risk grid for bank market-risk capital.

The names in `__all__` are the public API. Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

from riskgrid.errors import (
    ClusterError,
    InputError,
    PricingError,
    Problem,
    RiskgridError,
    StoreError,
)

if TYPE_CHECKING:
    from riskgrid.api import Run, check, run

__all__ = [
    "ClusterError",
    "InputError",
    "PricingError",
    "Problem",
    "RiskgridError",
    "Run",
    "StoreError",
    "check",
    "run",
]


def __getattr__(name: str) -> Any:
    # Late, so that `riskgrid --help` imports neither Dask nor Numba.
    if name not in __all__:
        raise AttributeError(f"module 'riskgrid' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("riskgrid.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
