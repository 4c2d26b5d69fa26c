"""Backtesting and P&L attribution, from a bank's own table."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from riskgrid.approaches.backtest import (
    as_counted,
    assess,
    assess_bank,
    copied_pnl,
    on_calendar,
    shortfalls,
    static_caveat,
)
from riskgrid.approaches.daily_tables import BANK, read_pnl, weekdays_left_out
from riskgrid.approaches.desks import Desk, read_desks
from riskgrid.book.desk_names import alike_desks
from riskgrid.errors import Findings
from riskgrid.grouping import split
from riskgrid.rules import load_rules
from riskgrid.rules.ima import BacktestRules
from riskgrid.settings.job import Basis
from riskgrid.settings.rule_files import settled
from riskgrid.tables.controls import files_without_rows
from riskgrid.tables.table import Reader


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
        rules: The rule set, as it stands on the last date.
        reading: Settings for `pnl`, such as `{"date_order": "dmy"}`.

    Raises:
        InputError: With every problem in the tables.
    """

    def rules_on(day: dt.date) -> BacktestRules:
        basis = {"as_of": day, "currency": "USD", "rules": rules}
        return load_rules(settled(Basis, basis, "arguments").rule_set).backtest

    findings, limits = Findings(), rules_on(dt.date.today())
    with Reader.of(pnl, "pnl", None, reading).telling(findings) as reader:
        rows, listed = read_pnl(reader.whole(), findings, limits), {}
    if desks is not None:
        with Reader.of(desks, "desks").telling(findings) as of_desks:
            listed = read_desks(of_desks.whole(), findings)
        findings.unsettled += files_without_rows(of_desks.readings)
    named = [*rows["desk"].unique(), *listed]
    findings.unsettled += alike_desks(reader.label, named, reader.confirmed)
    findings.unsettled += files_without_rows(reader.readings)
    findings.raise_errors()

    limits = rules_on(rows["date"].sort()[-1])
    dates = rows["date"].unique().sort().tail(limits.days)
    samples = {
        name: on_calendar(own, dates, limits.days) for name, own in split(rows, "desk").items()
    }
    holes = [warning for name, own in samples.items() for warning in _holes(name, own)]
    bank = assess_bank(samples.pop(BANK), limits) if BANK in samples else None
    tests = {
        name: assess(own, as_counted(listed.get(name, Desk()).zone, limits), limits)
        for name, own in samples.items()
    }
    short = [
        warning
        for name, own in (tests | {BANK: bank}).items()
        if own
        for warning in shortfalls(name, own, limits)
        if warning not in static_caveat(name, own)
    ]
    short += copied_pnl(tests)
    static = rows.filter(pl.col("date").is_in(dates.implode()))["static"].any()
    short += ["this is a static backtest: today's book on past days, without actual P&L"] * static
    return {
        "rules": rules,
        "bank": bank,
        "desks": tests,
        "reasons": {} if bank else {"bank": "no row has the desk bank"},
        "warnings": [*map(str, findings.told()), *short, *holes, *weekdays_left_out(dates)],
    }


def _holes(name: str, days: pl.DataFrame) -> Iterator[str]:
    if len(holes := days.filter(pl.col("desk").is_null())["date"]):
        yield f"{name} has no row on {len(holes)} dates that other desks have, from {holes[0]}"
