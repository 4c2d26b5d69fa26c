"""What the templates of market risk are filled from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from riskgrid.approaches.figures import adjustment
from riskgrid.approaches.form import Cell, Reported, total
from riskgrid.explain.difference import Side
from riskgrid.wording import amount


@dataclass(frozen=True)
class Source(Reported):
    tables: Mapping[str, pl.DataFrame]
    side: Callable[[], Side]  # raises InputError if the run cannot be reopened
    may_reprice: bool = True


def incomplete(bank: Mapping[str, Any]) -> list[str]:
    is_told = bank["capital"] is not None and bank["incomplete"]
    return [f"capital is incomplete: {'; '.join(bank['incomplete'])}"] if is_told else []


def uses_model(bank: Mapping[str, Any]) -> bool:
    """Tell whether a part of the bank's capital comes from an internal model."""
    parts = bank["capital_parts"] or {}
    return "model" in parts or bool(parts.get("ima") or parts.get("sa_model_desks"))


def adjustment_note(bank: Mapping[str, Any]) -> list[str]:
    """Return the note for a total that includes the day's adjustments, if there are any."""
    return [f"includes adjustments of {amount(added)}"] if (added := adjustment(bank)) else []


def standardised_total(bank: Mapping[str, Any], computed: Cell) -> tuple[Cell, list[str]]:
    """Return a standardised template's total, and its notes. Adjustments are filed once: here if
    the bank has no model, and otherwise with the model's total."""
    if not (added := adjustment(bank)):
        return computed, []
    if uses_model(bank):
        return computed, [f"without the adjustments of {amount(added)} to the bank's total capital"]
    return total(computed, added), adjustment_note(bank)
