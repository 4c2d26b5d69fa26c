"""From the building blocks and the VaR model to each owner's capital."""

from typing import Any

import polars as pl

from riskgrid.approaches import coverage as absent
from riskgrid.approaches import official_days as series
from riskgrid.approaches import standing, var
from riskgrid.approaches.averages import Averages, imported, merged, stored
from riskgrid.approaches.building_blocks import model, standardised
from riskgrid.approaches.building_blocks.formulas.model import mixed_capital
from riskgrid.approaches.daily_tables import AVERAGED, BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import owners_of
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.task import Request
from riskgrid.rules.blocks import BlockRules
from riskgrid.store.cubes import write_shocks
from riskgrid.store.layout import Workspace
from riskgrid.store.official import Day

VARS = ("var_975", "var_99", "var_10d")


def request(inputs: Inputs, workspace: Workspace) -> Request:
    if "var" not in inputs.job.measures:
        return Request()
    cubes = model.cubes(inputs)
    for name, cube in (cubes | {"one_day": inputs.shocks("one_day")}).items():
        write_shocks(workspace, name, cube)
    return Request(
        dict.fromkeys(cubes, model.subsets(inputs)) | {"one_day": model.subsets(inputs)[:1]}
    )


def aggregate(
    inputs: Inputs,
    rules: BlockRules,
    revalued: Revalued,
    legs: pl.DataFrame,
    earlier: list[Day],
    workspace: Workspace,
    grid: Grid,
) -> Outcome:
    job, owners = inputs.job, owners_of(inputs.model.desks)
    outcome = Outcome(
        {o: _unfilled(inputs, desks) for o, desks in owners.items()}, {o: {} for o in owners}
    )
    if "var" in job.measures:
        found = model.ten_day_var(inputs, rules.model, revalued, owners, workspace, grid)
        outcome.arrays += [found, var.aggregate(inputs, revalued, owners)]
        for owner, own in outcome.figures.items():
            if "var_10d" not in own["reasons"]:
                own["var_10d"] = model.figures(inputs, found["ten_day_var"].sel(owner=owner))
    grid.run_is_revalued()
    if "sa" in job.measures:
        standardised.add_to(outcome, inputs, rules, legs, revalued, owners)
    for owner, own in outcome.figures.items():
        if why := absent.in_job(inputs, "capital") or own["reasons"].get("sa"):
            outcome.absent(owner, "capital", why)
            own["incomplete"].append(why)
        else:
            own["capital"] = own["sa"]["total"]
    if job.model.var and outcome.figures[BANK]["capital"] is not None:
        _with_the_model(outcome, inputs, rules, earlier)
    for own in outcome.figures.values():
        own["rwa"] = own["capital"] and own["capital"] / rules.minimum_ratio
    return outcome


def _unfilled(inputs: Inputs, desks: list[str]) -> dict[str, Any]:
    reasons: dict[str, str | None] = {
        key: f"{inputs.job.rules} has no {key}" for key in absent.MEASURE_OF
    }
    reasons["sa"] = absent.in_job(inputs, "sa")
    reasons["pv"] = absent.unpriced(inputs, desks)
    reasons |= dict.fromkeys(VARS, absent.in_job(inputs, "var") or reasons["pv"])
    keys = ("ses", "drc", "var_10d", "capital", "capital_parts", "backtest")
    return dict.fromkeys(keys) | {
        "incomplete": [],
        "reasons": {key: why for key, why in reasons.items() if why},
    }


def _with_the_model(
    outcome: Outcome, inputs: Inputs, rules: BlockRules, earlier: list[Day]
) -> None:
    settings = inputs.job.model
    sample = standing.samples(inputs, [], {}, [BANK])
    tests, doubts = standing.of_bank(inputs, sample.get(BANK))
    doubts += series.doubts(inputs, earlier)
    outcome.tables |= standing.tested_days(sample)
    outcome.warnings += standing.warnings(inputs, {})
    outcome.figures[BANK]["backtest"] = tests
    past = merged(stored(earlier, AVERAGED), imported(inputs.model.past, AVERAGED))
    for owner, own in outcome.figures.items():
        today = outcome.official[owner]["var_10d"] = own["var_10d"][settings.var]["total"]
        averages = Averages(inputs, past.get(owner, stored([], AVERAGED)))
        parts = mixed_capital(
            averages.daily("var_10d", today),
            tests["multiplier"],
            own["sa"],
            sorted({*settings.categories}),
            settings.specific_risk if owner == BANK else None,
            rules.model,
        )
        own |= {
            "capital": parts.pop("capital"),
            "capital_parts": parts,
            "incomplete": [*averages.short, *doubts],
        }
