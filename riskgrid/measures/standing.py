"""Which desks are in the model, in which zone, and the bank's multiplier (MAR32)."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from riskgrid.capital.ima.backtest import assess, assess_bank, passes_backtest
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.model.days import BANK, PNL
from riskgrid.measures.days import imported, merged, stored
from riskgrid.measures.owners import DESK, desks_with_pnl
from riskgrid.store.official import Day

STALE = dt.timedelta(weeks=56)  # 250 trading days fit in this; older rows are not the last year's


@dataclass(frozen=True)
class Standing:
    zone: str | None  # None for a desk that is not a candidate
    outside: str | None  # why it is not in the model
    tests: dict[str, Any] | None = None
    doubts: list[str] = field(default_factory=list)


def samples(
    inputs: Inputs, days: list[Day], today: Mapping[str, Mapping[str, float]]
) -> dict[str, pl.DataFrame]:
    """By owner: the bank's own table, with the engine's figures where it has none."""
    job = inputs.job
    computed = stored([*days, {"date": str(job.as_of), "owners": today}], PNL)
    if inputs.model.pnl is None:  # stated as a doubt, where missing cells would all be exceptions
        computed = computed.with_columns(actual="hypothetical")
    by_owner = merged(imported(inputs.model.pnl, PNL), computed)
    last = job.model.tested_on or job.as_of
    return {
        owner: own
        for owner, rows in by_owner.items()
        if len(own := rows.filter(pl.col("date").is_between(last - STALE, last)))
    }


def of_desks(
    inputs: Inputs, days: list[Day], sample: Mapping[str, pl.DataFrame]
) -> dict[str, Standing]:
    standings, with_pnl, rules = {}, desks_with_pnl(inputs), inputs.rules.backtest
    for name, desk in inputs.model.desks.items():
        if desk.scope == "standardised" or desk.approved == "no" or name not in with_pnl:
            why = "it is not approved" if desk.approved == "no" else "it has CRIF rows, but no P&L"
            standings[name] = Standing(
                None, "it is out of scope" if desk.scope == "standardised" else why
            )
            continue
        stood = (day["owners"].get(DESK + name, {}).get("zone") for day in reversed(days))
        previous, own = next(filter(None, stood), None), sample.get(DESK + name)
        tests = None if own is None else assess(own, previous or desk.zone, rules)
        count, doubts = tests["days"] if tests else 0, []
        if tests and (count == rules.days or not passes_backtest(tests, rules)):
            zone = tests["zone"]
        else:  # too few days to move it
            zone = desk.zone or previous or "green"
            if not desk.zone:
                doubts.append(
                    f"a desk has under {rules.days} days of backtesting, and no zone given"
                )
        standings[name] = Standing(
            zone, "it is in the red zone" if zone == "red" else None, tests, doubts
        )
    return standings


def of_bank(inputs: Inputs, sample: Mapping[str, pl.DataFrame]) -> tuple[dict[str, Any], list[str]]:
    """The bank's backtest with its multiplier, and the doubts about it."""
    rules = inputs.rules.backtest
    tests, doubts = assess_bank(sample.get(BANK, stored([], PNL)), rules), []
    if tests["days"] < rules.days:
        doubts.append(f"the bank's backtest has {tests['days']} of its {rules.days} days")
    if tests["days"] and inputs.model.pnl is None:
        doubts.append(
            "there is no actual P&L to backtest against, since the job names no backtest table"
        )
    return tests | {"multiplier": tests["multiplier"] + inputs.job.model.multiplier_add_on}, doubts


def tested_days(inputs: Inputs, sample: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The table of the days that were tested, if any were."""
    owners = [BANK, *(DESK + desk for desk in inputs.model.desks)]
    days = [sample[owner].tail(inputs.rules.backtest.days) for owner in owners if owner in sample]
    return {"backtest": pl.concat(days)} if days else {}
