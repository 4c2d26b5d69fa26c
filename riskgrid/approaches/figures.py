"""Finding a figure in a run's JSON."""

from collections.abc import Mapping
from math import fsum
from typing import Any

from riskgrid.approaches.daily_tables import BANK

# Each amount of capital, with its path.
CAPITAL = {"capital": "capital", "imcc": "imcc", "ses": "ses", "drc": "drc", "sa": "sa.total"}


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


def adjustment(bank: Mapping[str, Any]) -> float:
    """Return the sum of the amounts that were added to the day's capital by hand."""
    return fsum(row["amount"] for row in bank.get("adjustments", ()))


def as_filed(figures: Mapping[str, Any], measure: str) -> float | None:
    """Return a figure as `figure` does, but capital and RWA with any adjustments."""
    adjusted = f"adjusted_{measure}"
    return figure(figures, adjusted if adjusted in figures else measure)


def of_desk(summary: Mapping[str, Any], desk: str | None, measure: str) -> float | None:
    """None is the bank. A desk that the run lacks has no positions, and so no capital."""
    own = summary[BANK] if desk is None else summary["desks"].get(desk)
    return 0.0 if own is None else figure(own, measure)


def compared(
    first: Mapping[str, Any], last: Mapping[str, Any], paths: Mapping[str, str]
) -> list[tuple[str | None, str]]:
    """The bank and each desk of two runs, with each measure that either has."""
    held = [
        m for m in paths if any(of_desk(own, None, paths[m]) is not None for own in (first, last))
    ]
    return [(desk, m) for desk in (None, *sorted({*first["desks"], *last["desks"]})) for m in held]
