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
    return tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))


@cache
def load_rules(name: str) -> Rules:
    return Rules.model_validate(rule_data(name))
