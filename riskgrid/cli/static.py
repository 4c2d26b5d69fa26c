"""The file of a static backtest, and its tests."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

import riskgrid
from riskgrid.outputs import Outputs
from riskgrid.report.text import as_csv
from riskgrid.rules import USUAL
from riskgrid.settings.rule_files import rule_file
from riskgrid.tables.toml_files import read_toml


def writer_for(output: Path) -> Callable[[pl.DataFrame], object]:
    """Refuse a file that may not be replaced, before any work is done."""
    outputs = Outputs(output.parent, f"static-backtest {output.name}")
    outputs.require_replaceable([output.name])
    return lambda table: outputs.write({output.name: as_csv(table).encode()})


def tested(table: pl.DataFrame, job: Path) -> dict[str, Any]:
    """Under the job's rules."""
    rules = read_toml(job)[0].get("rules", USUAL)
    return riskgrid.backtest(table, rules=str(rule_file(rules, job.parent) or rules))
