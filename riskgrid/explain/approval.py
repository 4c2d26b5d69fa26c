"""What each desk's place in the model saves the bank."""

from typing import Any

import polars as pl

from riskgrid.approaches import coverage as absent
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import capital, drc, imcc, ses
from riskgrid.approaches.internal_model.formulas.total import Averaged, model_charge, total_capital
from riskgrid.approaches.owners import DESK, Owners, desks_with_pnl
from riskgrid.approaches.standardised import run as sa
from riskgrid.errors import refusal
from riskgrid.explain.reopened import Reopened, scratch
from riskgrid.job.reopening import adds_up

MODELLED = ("imcc", "ses", "drc")


def savings(run: Reopened, summary: dict[str, Any]) -> pl.DataFrame:
    """The bank's capital with each desk in the model and out of it, largest saving first.

    Today's figures stand for their averages, which would take 60 days to follow a move.
    """
    inputs, desks = run.inputs(), summary["desks"]
    candidates = desks_with_pnl(inputs)
    reasons = (absent.reason(inputs, key, desks) for key in ("sa", *MODELLED))
    if why := next(filter(None, reasons), None) or (
        not adds_up(inputs.job) and "capital rests on Monte Carlo"
    ):
        raise refusal(summary["run"], f"its desks cannot be ranked: {why}")
    inside = {desk for desk, own in desks.items() if own["in_model"]}
    cases = {BANK: sorted(inside)} | {DESK + desk: sorted(inside ^ {desk}) for desk in candidates}
    amber = [desk for desk, own in desks.items() if own["zone"] == "amber"]
    splits = {case: capital.Split(list(desks), own, amber) for case, own in cases.items()}
    charges = capital.standardised(inputs, sa.sensitivities(inputs, run.revalued), splits, {})
    figures, rules, found = _modelled(run, inputs, cases), inputs.rules.total, {}
    for case in cases:
        shortfall, stress, default = (Averaged(own[case], own[case]) for own in figures)
        c_a = model_charge(shortfall, stress, summary["bank"]["backtest"]["multiplier"], rules)
        found[case] = total_capital(c_a, default, charges[case], rules)["capital"]
    rows = [
        (desk, desk in inside, *(found[BANK], found[DESK + desk])[:: 1 if desk in inside else -1])
        for desk in candidates
    ]
    table = pl.DataFrame(
        rows, ["desk", "in_model", "capital_inside", "capital_outside"], orient="row"
    )
    return table.with_columns(saving=pl.col("capital_outside") - pl.col("capital_inside")).sort(
        "saving", descending=True, maintain_order=True
    )


def _modelled(run: Reopened, inputs: Inputs, cases: Owners) -> list[dict[str, float]]:
    """Each of MODELLED, by case."""
    assert inputs.model.obligors is not None
    revalued = run.revalued
    exposures = drc.exposures(inputs, revalued, inputs.model.obligors)
    with scratch(0) as room:
        simulated = drc.simulate(inputs, exposures, cases, *room)
    return [
        imcc.aggregate(inputs, revalued, cases)["imcc"].to_series().to_dict(),
        ses.aggregate(inputs, ses.stress_losses(inputs, revalued, cases), cases),
        {case: own[0] for case, own in simulated.items()},
    ]
