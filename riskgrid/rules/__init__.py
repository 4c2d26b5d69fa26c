"""Regulatory numbers, as data."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from riskgrid.rules.model import Rules

FOLDER = Path(__file__).parent


def rule_sets() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def rule_data(name: str) -> dict[str, Any]:
    """A rule set may extend another, and then lists only the keys in which it differs."""
    data = tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))
    return _merged(rule_data(data.pop("extends")), data) if "extends" in data else data


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def stored_rules(name: str, stored: dict[str, Any]) -> Rules:
    """Those that a run used. Any that were added since are as the rule set now has them."""
    return Rules.model_validate(_merged(rule_data(name), stored))


@cache
def load_rules(name: str) -> Rules:
    return Rules.model_validate(rule_data(name))
