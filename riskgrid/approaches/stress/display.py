"""Stress losses, for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskgrid.approaches.registry import Rows


def rows(bank: Mapping[str, Any]) -> Iterator[Rows]:
    yield Rows("Stress loss", bank["stress"], as_typed=True)
    periods = {"{start} to {end}".format(**own): own["loss"] for own in bank["worst_periods"] or []}
    yield Rows("Worst periods", periods)


def panels(bank: Mapping[str, Any]) -> Iterator[Rows]:
    """None: the report charts them, in a section of their own."""
    return iter(())
