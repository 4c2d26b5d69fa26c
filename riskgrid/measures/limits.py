"""A run's figures against its limits."""

from collections.abc import Mapping
from typing import Any

from riskgrid.inputs.model.days import BANK


def tested(limit: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    """A figure that is absent has not been shown to be within its limit."""
    value = figure(owner_in(summary, limit["desk"]), limit["measure"])
    used = value / limit["limit"] if value is not None and limit["limit"] else None
    return {
        **limit,
        "value": value,
        "used": used,
        "breached": value is None or value > limit["limit"],
    }


def owner_in(summary: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    if name in summary["desks"]:
        return summary["desks"][name]
    kind, _, group = name.partition("/")
    return summary[BANK] if name == BANK else summary[kind][group]


def figure(figures: Mapping[str, Any], measure: str) -> float | None:
    """`measure` is a key such as `imcc`, or a path such as `sa.total`."""
    key, _, part = measure.partition(".")
    value = figures.get(key)
    if not (value and part):
        return value
    return value[part] if part in value else figure(value, part)  # a test's name may hold a point
