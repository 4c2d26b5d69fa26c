"""What each desk's place in the model saves the bank."""

from typing import Any

import polars as pl

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import capital
from riskgrid.approaches.internal_model.formulas.total import (
    Averaged,
    StandardisedCharges,
    model_charge,
    total_capital,
)
from riskgrid.approaches.internal_model.market_risk import market_risk
from riskgrid.approaches.internal_model.run import default_risk
from riskgrid.approaches.owners import DESK, Owners
from riskgrid.approaches.standardised import run as standardised
from riskgrid.errors import refusal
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
    cases = {BANK: sorted(inside)} | {DESK + desk: sorted(inside ^ {desk}) for desk in candidates}
    amber = [desk for desk, own in desks.items() if own["zone"] == "amber"]
    splits = {case: capital.Split(list(desks), own, amber) for case, own in cases.items()}
    charges = _standardised(run, inputs, splits)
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


def _modelled(run: Reopened, inputs: Inputs, cases: Owners) -> list[dict[str, float]]:
    """Each of MODELLED, by case."""
    with run.engine() as engine:
        risk = engine.grid.result(market_risk(inputs, run.revalued, cases, engine.grid))
        _, charges = default_risk(inputs, run.revalued, cases, engine)
        assert charges
        assert risk.shortfall is not None
        default = {case: own.amount for case, own in engine.grid.result(charges).items()}
    return [risk.shortfall["imcc"].to_series().to_dict(), risk.ses, default]
