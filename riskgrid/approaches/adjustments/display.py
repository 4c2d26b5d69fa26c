"""Adjustments, for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskgrid.approaches.registry import Rows


def rows(bank: Mapping[str, Any]) -> Iterator[Rows]:
    if given := bank.get("adjustments"):
        each = {f"{n}. {own['reason']}": own["amount"] for n, own in enumerate(given, 1)}
        both = {"Computed capital": bank["capital"], **each}
        both["Adjusted capital"] = bank["adjusted_capital"]
        both["Adjusted risk-weighted assets"] = bank["adjusted_rwa"]
        yield Rows("Adjustments", both, True)


def panels(bank: Mapping[str, Any]) -> Iterator[Rows]:
    """None: the report has them beside its headline."""
    return iter(())
