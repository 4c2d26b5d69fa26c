"""A run's figures against its limits."""

from collections.abc import Mapping
from typing import Any

from riskgrid.approaches.figures import as_filed, owner_in


def tested(limit: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    """A figure that is absent has not been shown to be within its limit."""
    value = as_filed(owner_in(summary, limit["desk"]), limit["measure"])
    used = value / limit["limit"] if value is not None and limit["limit"] else None
    return {
        **limit,
        "value": value,
        "used": used,
        "breached": value is None or value > limit["limit"],
    }
