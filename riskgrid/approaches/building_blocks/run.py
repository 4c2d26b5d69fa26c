"""From the building blocks and the VaR model to each owner's capital."""

from functools import partial
from typing import Any

import xarray as xr

from riskgrid.approaches import official_days, standing, var
from riskgrid.approaches.averages import Averages, averaged_days, stored
from riskgrid.approaches.building_blocks import charging, model, standardised
from riskgrid.approaches.building_blocks.formulas.model import mixed_capital
from riskgrid.approaches.building_blocks.formulas.ratio import OwnFunds, capital_ratio
from riskgrid.approaches.building_blocks.shard import Legs
from riskgrid.approaches.coverage import MEASURE_OF
from riskgrid.approaches.daily_tables import AVERAGED, BANK
from riskgrid.approaches.figures import adjustment
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.official_days import Earlier
from riskgrid.approaches.offsetting import added_up
from riskgrid.approaches.outcome import Figures, Outcome
from riskgrid.approaches.recorded_days import placement_keys
from riskgrid.approaches.restatement import Restatement
from riskgrid.approaches.simulated import paths_of, revalue_paths, var_for_capital
from riskgrid.engine.cubes import historical_shocks, other_shocks
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.engine.scenario_sets import BySubset
from riskgrid.rules.blocks import BlockRules

VARS = ("var_975", "var_99", "var_10d")


def request(inputs: Inputs, engine: Engine) -> Request:
    job, request = inputs.job, Request(inputs.labelling)
    if "sa" in job.measures:
        request = request.adding(
            Legs.of(inputs.rules, job.standardised, inputs.legs.markets, of_every_trade=True)
        )
    if "var" not in job.measures:
        return request
    cubes = historical_shocks(engine, inputs.scenarios.calibration, ["current", var.CUBE])
    cubes |= other_shocks(engine, None, _linear_shocks, inputs)
    subsets = model.subsets(job.model.categories, inputs.rules.es.horizons)
    sets = (
        BySubset(name, own, subsets[:1] if name == var.CUBE else subsets)
        for name, own in cubes.items()
    )
    return request.adding(scenarios=sets)


def _linear_shocks(inputs: Inputs) -> dict[str, xr.DataArray]:
    return {"linear": model.small_moves(inputs.scenarios.shocks("current"))}


def aggregate(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, earlier: Earlier, engine: Engine
) -> Future[Outcome]:
    job, simulated, paths = inputs.job, None, 0
    if "var" in job.measures and (settings := job.simulation()):
        subsets = model.subsets(job.model.categories, inputs.rules.es.horizons)
        models = {"current": (inputs.scenarios.dates["current"], subsets)}
        simulated, paths = revalue_paths(inputs, settings, models, engine), paths_of(settings)
    charges = charging.charges(inputs, revalued, engine) if "sa" in job.measures else None
    return engine.grid.submit(_outcome, inputs, revalued, simulated, paths, charges, earlier)


def _outcome(
    inputs: Inputs,
    revalued: Revalued,
    simulated: Revalued | None,
    paths: int,
    charges: charging.ByOwner | None,
    earlier: Earlier,
) -> Outcome:
    job, offsetting, rules = inputs.job, inputs.offsetting, inputs.rules.blocks
    owners, dates = offsetting.every_owner, inputs.scenarios.dates
    assert rules
    outcome = Outcome(
        {owner: _unfilled(inputs, desks) for owner, desks in owners.items()},
        {owner: {} for owner in owners} | placement_keys(inputs.model.desks, offsetting),
    )
    if "var" in job.measures:
        ten_days = offsetting.with_summed_arrays(
            model.ten_day_var(
                revalued, simulated, paths, dates["current"], offsetting.portfolios, rules.model
            )
        )
        outcome.arrays += [
            ten_days,
            var.one_day_var(
                dict(revalued.pnl.get(var.CUBE, {})), dates[var.CUBE], owners, inputs.rules.var
            ),
        ]
        for owner, owner_figures in outcome.figures.items():
            if "var_10d" not in owner_figures["reasons"]:
                owner_figures["var_10d"] = model.figures(
                    job.model, ten_days["ten_day_var"].sel(owner=owner)
                )
    if charges:
        standardised.add_to(outcome, job, rules, charges, offsetting)
    for owner, owner_figures in outcome.figures.items():
        if why := inputs.coverage.in_job("capital") or owner_figures["reasons"].get("sa"):
            outcome.not_computed(owner, "capital", why)
            owner_figures["incomplete"].append(why)
        else:
            owner_figures["capital"] = owner_figures["sa"]["total"]
    if job.model.var and outcome.figures[BANK]["capital"] is not None:
        _with_the_model(outcome, inputs, rules, earlier)
    for owner_figures in outcome.figures.values():
        owner_figures["rwa"] = (
            owner_figures["capital"] and owner_figures["capital"] / rules.minimum_ratio
        )
    return outcome


def _unfilled(inputs: Inputs, desks: list[str]) -> dict[str, Any]:
    reasons: dict[str, str | None] = {key: f"{inputs.job.rules} has no {key}" for key in MEASURE_OF}
    reasons["sa"] = inputs.coverage.in_job("sa")
    reasons["pv"] = inputs.coverage.unpriced(desks)
    reasons |= dict.fromkeys(VARS, inputs.coverage.in_job("var") or reasons["pv"])
    keys = ("ses", "drc", "var_10d", "capital", "capital_parts", "backtest")
    return dict.fromkeys(keys) | {
        "incomplete": [],
        "reasons": {key: why for key, why in reasons.items() if why},
    }


def _with_the_model(outcome: Outcome, inputs: Inputs, rules: BlockRules, earlier: Earlier) -> None:
    settings = inputs.job.model
    sample = standing.samples(inputs.backtesting, [], {}, [BANK])
    tests, caveats = standing.of_bank(inputs.backtesting, sample.get(BANK))
    caveats += official_days.caveats(
        inputs.job, earlier, inputs.period.first, inputs.rules.backtest.days
    )
    outcome.tables |= standing.tested_days(sample)
    outcome.warnings += standing.warnings(inputs.backtesting, {})
    outcome.figures[BANK]["backtest"] = tests
    offsetting, figures = inputs.offsetting, outcome.figures
    for owner, amounts in figures.items():
        outcome.official[owner]["var_10d"] = var_for_capital(amounts["var_10d"], settings.var)
    restated = Restatement(inputs, inputs.model.desks, earlier).restated(outcome.official, {})
    outcome.tables |= restated.tables
    past = averaged_days(restated.days, earlier.days, inputs.model.past)
    categories, by_portfolio, lacks = sorted({*settings.categories}), {}, {}
    in_model = _specific_risk_in_model(inputs, figures)
    for owner in offsetting.portfolios:
        averages = Averages(inputs.period, past.get(owner, stored([], AVERAGED)))
        by_portfolio[owner] = mixed_capital(
            averages.daily("var_10d", outcome.official[owner]["var_10d"]),
            tests["multiplier"],
            figures[owner]["sa"],
            categories,
            in_model.get(owner),
            rules.model,
        )
        lacks[owner] = averages.short
    summed = partial(added_up, common=["multiplier"])
    for owner, parts in offsetting.with_sums(by_portfolio, summed).items():
        doubts = [
            doubt
            for part in (owner, *offsetting.parts(owner))
            for doubt in (*lacks.get(part, ()), *restated.caveats.get(part, ()))
        ]
        figures[owner] |= {
            "capital": parts.pop("capital"),
            "capital_parts": parts,
            "incomplete": list(dict.fromkeys([*doubts, *caveats])),
        }


def _specific_risk_in_model(inputs: Inputs, figures: Figures) -> dict[str, float]:
    """Share the bank's own amount among its offsetting groups, by their standardised charges."""
    settings = inputs.job.model
    if settings.specific_risk is None:
        return {}
    charges = {
        group: sum(
            figures[group]["sa"][name]["specific"] for name in sorted({*settings.categories})
        )
        for group in inputs.offsetting.parts(BANK)
    }
    whole = sum(charges.values()) or 1.0
    return {group: settings.specific_risk * (charge / whole) for group, charge in charges.items()}


def add_capital_ratio(outcome: Outcome, inputs: Inputs) -> None:
    """Last, since other approaches may add to its risk-weighted assets."""
    bank, given, rules = outcome.figures[BANK], inputs.job.capital, inputs.rules.blocks
    if not rules:
        outcome.not_computed(BANK, "capital_ratio", f"{inputs.job.rules} sets no ratio here")
    elif not given or given.credit_rwa is None or bank["capital"] is None:
        outcome.not_computed(
            BANK,
            "capital_ratio",
            "it needs capital; and in the job, the amounts capital.tier1 and capital.credit_rwa",
        )
    else:
        funds = OwnFunds(given.tier1, given.tier2, given.tier3, given.tier3_within_tier1)
        credit_rwa = given.credit_rwa + (bank.get("credit_rwa") or {"total": 0.0})["total"]
        charge = bank["capital"] + adjustment(bank)
        bank["capital_ratio"] = capital_ratio(funds, credit_rwa, charge, rules)
