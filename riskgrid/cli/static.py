"""The file of a static backtest, and its tests."""

from pathlib import Path
from typing import Any

import polars as pl

import riskgrid
from riskgrid.errors import refusal
from riskgrid.report.text import as_csv
from riskgrid.rules import USUAL
from riskgrid.settings.rule_files import rule_file
from riskgrid.tables.toml_files import read_toml


def require_replaceable(output: Path) -> None:
    """Only a table of static rows alone is, so that a bank's real days are never lost."""
    if output.is_file():
        heading, *rows = output.read_bytes().splitlines() or [b""]
        if not (heading.endswith(b",static") and all(own.endswith(b",yes") for own in rows)):
            raise refusal(output, "is not a static backtest, and is left alone; give --output")


def write(table: pl.DataFrame, output: Path) -> None:
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(as_csv(table), encoding="utf-8")
    except OSError as error:
        raise refusal(output, f"cannot be written: {error}") from error


def tested(table: pl.DataFrame, job: Path) -> dict[str, Any]:
    """Under the job's rules."""
    rules = read_toml(job)[0].get("rules", USUAL)
    return riskgrid.backtest(table, rules=str(rule_file(rules, job.parent) or rules))
