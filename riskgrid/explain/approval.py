"""What each desk's place in the model saves the bank."""

from math import fsum
from typing import Any

import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import capital
from riskgrid.approaches.internal_model.formulas.total import (
    Averaged,
    StandardisedCharges,
    model_charge,
    total_capital,
)
from riskgrid.approaches.owners import DESK, Owners
from riskgrid.approaches.standardised import run as standardised
from riskgrid.errors import refusal
from riskgrid.explain.model_figures import model_figures
from riskgrid.explain.reopened import Reopened
from riskgrid.job.snapshot import adds_up

MODELLED = ("imcc", "ses", "drc")


def savings(run: Reopened, summary: dict[str, Any]) -> pl.DataFrame:
    """The bank's capital with each desk in the model and out of it, largest saving first.

    Today's figures stand for their averages, which would take 60 days to follow a move.
    """
    inputs, desks = run.market_inputs, summary["desks"]
    candidates = inputs.coverage.with_pnl
    reasons = (inputs.coverage.reason(key, desks) for key in ("sa", *MODELLED))
    if why := next(filter(None, reasons), None) or (
        not adds_up(inputs.job) and "capital rests on Monte Carlo"
    ):
        raise refusal(summary["run"], f"its desks cannot be ranked: {why}")
    inside = {desk for desk, own in desks.items() if own["in_model"]}
    amber = [desk for desk, own in desks.items() if own["zone"] == "amber"]
    # A desk moves the capital of its own offsetting group alone.
    offsetting, by_group, splits = (
        inputs.offsetting,
        dict[str, Owners](),
        dict[str, capital.Split](),
    )
    for name, members in offsetting.desks_by_group.items():
        now = inside.intersection(members)
        moved = {DESK + desk: sorted(now ^ {desk}) for desk in members if desk in candidates}
        by_group[name] = cases = {offsetting.groups[name]: sorted(now)} | moved
        splits |= {case: capital.Split(members, chosen, amber) for case, chosen in cases.items()}
    charges, rules, amounts = _standardised(run, inputs, splits), inputs.rules.total, {}
    by_case = model_figures(run, inputs, run.revalued, by_group, wholes=splits)
    for case, figures in by_case.items():
        shortfall, stress, default = (Averaged(figures[key], figures[key]) for key in MODELLED)
        c_a = model_charge(shortfall, stress, summary["bank"]["backtest"]["multiplier"], rules)
        amounts[case] = total_capital(c_a, default, charges[case], rules)["capital"]
    rows, groups = [], {name: amounts[group] for name, group in offsetting.groups.items()}
    for desk in candidates:
        stays = fsum(groups.values())
        moves = fsum((groups | {offsetting.group_of[desk]: amounts[DESK + desk]}).values())
        rows.append((desk, desk in inside, *((stays, moves) if desk in inside else (moves, stays))))
    table = pl.DataFrame(
        rows, ["desk", "in_model", "capital_inside", "capital_outside"], orient="row"
    )
    return table.with_columns(saving=pl.col("capital_outside") - pl.col("capital_inside")).sort(
        "saving", descending=True, maintain_order=True
    )


def _standardised(
    run: Reopened, inputs: Inputs, splits: dict[str, capital.Split]
) -> dict[str, StandardisedCharges]:
    sums = {case: capital.portfolios(split, inputs.coverage) for case, split in splits.items()}
    wanted = {own for each in sums.values() for some in each for own in some if own}
    with run.engine() as engine:
        rows = standardised.sensitivities(inputs, run.revalued, engine.grid)
        found = engine.grid.results(
            standardised.portfolio_totals(wanted, rows, inputs.standardised.regime, engine.grid)
        )
    known = {own: row["total"] for some in found for own, row in some.items()}
    return {case: capital.standardised(own, known) for case, own in sums.items()}
