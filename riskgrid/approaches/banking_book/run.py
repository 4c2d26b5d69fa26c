"""The bank's figures beyond market risk: the banking book, transfers, and the capital ratio."""

from dataclasses import replace
from typing import Any

import polars as pl

from riskgrid.approaches import coverage as absent
from riskgrid.approaches.banking_book import counterparties, equity, rate_risk
from riskgrid.approaches.building_blocks.formulas.charges import total
from riskgrid.approaches.building_blocks.formulas.ratio import OwnFunds, capital_ratio
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.outcome import Outcome
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.task import Request
from riskgrid.store.cubes import write_shocks
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import write_table


def requested(request: Request, inputs: Inputs, workspace: Workspace) -> Request:
    """With what the banking book needs of the grid."""
    job, has_rates = inputs.job, not absent.in_job(inputs, "irrbb")
    if "yearly" in inputs.windows:
        write_table(workspace, "percentiles", rate_risk.percentile_shocks(inputs))
    if "quarterly" in inputs.windows:
        write_shocks(workspace, "quarterly", inputs.moves("quarterly").fillna(0.0))
    has_credit = not absent.in_job(inputs, "credit")
    needs_all = (inputs.rules.blocks and "sa" in job.measures) or (
        has_credit and job.counterparties
    )
    return replace(
        request,
        legs="all" if needs_all else "banking" if has_rates or has_credit else None,
        economic_value=has_rates,
        percentiles="yearly" in inputs.windows,
        by_share="quarterly" in inputs.windows,
    )


def add_to(outcome: Outcome, inputs: Inputs, revalued: Revalued, legs: pl.DataFrame) -> None:
    bank, own = outcome.figures[BANK], legs.filter("is_banking")
    why = absent.in_job(inputs, "irrbb")
    bank["irrbb"] = None if why else rate_risk.figures(outcome, inputs, revalued, own)
    if bank["irrbb"] is None:
        outcome.absent(BANK, "irrbb", why or "nothing in the banking book reprices")
    if why := absent.in_job(inputs, "credit"):
        outcome.absent(BANK, "credit_rwa", why)
    else:
        bank["credit_rwa"] = _credit(outcome, inputs, revalued, legs)
    if len(inputs.books.misbooked):
        outcome.tables["boundary"] = inputs.books.misbooked
    _add_back_transfers(outcome, inputs)
    _capital_ratio(outcome, inputs)


def _credit(
    outcome: Outcome, inputs: Inputs, revalued: Revalued, legs: pl.DataFrame
) -> dict[str, Any]:
    parts: dict[str, Any] = dict.fromkeys(("equity", "counterparties"))
    if inputs.job.banking_book.equity_method:
        parts["equity"] = equity.figures(outcome, inputs, revalued, legs.filter("is_banking"))
    if (parties := inputs.books.counterparties) is not None:
        parts["counterparties"] = counterparties.figures(outcome, inputs, revalued, legs, parties)
    reasons = {
        "equity": "the job has no banking_book.equity_method",
        "counterparties": "the job has no table of counterparties",
    }
    rwa = sum(part["rwa"] for part in parts.values() if part)
    return {
        "total": rwa,
        **parts,
        "reasons": {key: why for key, why in reasons.items() if not parts[key]},
    }


def _add_back_transfers(outcome: Outcome, inputs: Inputs) -> None:
    bank, transfers = outcome.figures[BANK], inputs.books.transfers
    if transfers is None:
        outcome.absent(BANK, "transfer_add_on", "the job has no table of transfers")
        return
    outcome.tables["transfers"], bank["transfer_add_on"] = transfers, total(transfers["add_on"])
    if bank["capital"] is not None:
        bank["capital"] += bank["transfer_add_on"]
        bank["rwa"] = inputs.rules.total.rwa_multiple * bank["capital"]


def _capital_ratio(outcome: Outcome, inputs: Inputs) -> None:
    bank, given, rules = outcome.figures[BANK], inputs.job.capital, inputs.rules.blocks
    if not rules:
        outcome.absent(BANK, "capital_ratio", f"{inputs.job.rules} sets no ratio here")
    elif not given or given.credit_rwa is None or bank["capital"] is None:
        outcome.absent(
            BANK, "capital_ratio", "it needs capital, capital.tier1 and capital.credit_rwa"
        )
    else:
        funds = OwnFunds(given.tier1, given.tier2, given.tier3, given.tier3_within_tier1)
        credit_rwa = given.credit_rwa + (bank["credit_rwa"] or {"total": 0.0})["total"]
        bank["capital_ratio"] = capital_ratio(funds, credit_rwa, bank["capital"], rules)
