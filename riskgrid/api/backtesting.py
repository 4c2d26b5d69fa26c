"""Backtesting and P&L attribution, from a bank's own table."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from riskgrid.capital.ima.backtest import assess, assess_bank
from riskgrid.errors import Findings, refusal
from riskgrid.grouping import split
from riskgrid.inputs.model.days import BANK, read_pnl
from riskgrid.inputs.model.desks import Desk, read_desks
from riskgrid.inputs.table import Reader
from riskgrid.rules import load_rules, rule_sets


def backtest(
    pnl: Any,
    *,
    desks: Any = None,
    rules: str = "basel-2019",
    reading: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Test each desk on its latest 250 days, as `riskgrid backtest --json` prints it.

    Args:
        pnl: A file, or a table in memory, of VaR and P&L by date and desk. Rows of the desk
            `bank` give the multiplier.
        desks: A table of desks, whose `zone` is the one that each stood in.
        rules: The rule set.
        reading: Settings for `pnl`, such as `{"date_order": "dmy"}`.

    Raises:
        InputError: With every problem in the tables.
    """
    if rules not in rule_sets():
        raise refusal("rules", f"'{rules}' is not one of {', '.join(rule_sets())}")
    findings, limits = Findings(), load_rules(rules).backtest
    rows = read_pnl(Reader.of(pnl, "pnl", None, reading).whole(), findings)
    listed = read_desks(Reader.of(desks, "desks").whole(), findings) if desks is not None else {}
    findings.raise_errors()

    samples = split(rows, "desk")
    bank = assess_bank(samples.pop(BANK), limits) if BANK in samples else None
    tests = {
        name: assess(own, listed.get(name, Desk()).zone, limits) for name, own in samples.items()
    }
    short = [
        f"{name} has {own['days']} of the {limits.days} days that the tests need"
        for name, own in (tests | {BANK: bank}).items()
        if own and own["days"] < limits.days
    ]
    return {
        "rules": rules,
        "bank": bank,
        "desks": tests,
        "reasons": {} if bank else {"bank": "no row has the desk bank"},
        "warnings": [*map(str, findings.warnings), *short, *_holes(samples, limits.days)],
    }


def _holes(samples: dict[str, pl.DataFrame], days: int) -> Iterator[str]:
    """A row that is left out may be a holiday, or a missing figure that should be an exception."""
    every = {date for own in samples.values() for date in own["date"]}
    for name, own in samples.items():
        dates = own["date"].sort().tail(days)
        if holes := sorted(date for date in every - set(dates) if date > dates[0]):
            yield f"{name} has no row on {len(holes)} dates that other desks have, from {holes[0]}"
