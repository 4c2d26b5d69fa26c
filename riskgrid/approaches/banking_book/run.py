"""The bank's figures beyond market risk: the banking book, and transfers between the books."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl
import xarray as xr

from riskgrid.approaches.banking_book import counterparties, equity, rate_risk
from riskgrid.approaches.banking_book.derivatives import Derivatives, derivatives_in, with_values
from riskgrid.approaches.banking_book.economic_value import EconomicValue
from riskgrid.approaches.banking_book.settings import settings_of
from riskgrid.approaches.banking_book.tables import (
    COUNTERPARTIES,
    EQUITIES,
    TRANSFERS,
    BankingTables,
    read_tables,
)
from riskgrid.approaches.building_blocks.charging import legs_in
from riskgrid.approaches.building_blocks.formulas.charges import total
from riskgrid.approaches.building_blocks.shard import Legs
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Checked, Inputs
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import desks_by_task
from riskgrid.approaches.scope import BANKING
from riskgrid.approaches.windows import latest_window
from riskgrid.book.live import LiveBook
from riskgrid.engine.cubes import other_shocks
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.engine.scenario_sets import ByGroup
from riskgrid.market.history.history import History
from riskgrid.market.scenarios.historical import Window
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files

TABLES = {"equities": EQUITIES, "counterparties": COUNTERPARTIES, "transfers": TRANSFERS}
NAME = "banking_book"


class SomeDesks(NamedTuple):
    """What the bank's figures need of them."""

    repricing: rate_risk.Repricing
    holdings: pl.DataFrame  # of shares
    counterparties: counterparties.Sums | None


def windows(files: Files, history: History, rules: Rules) -> dict[str, Window]:
    job, found = settings_of(files.job), {}
    if "irrbb" in job.measures and job.banking_book.percentile:
        days, lag = rules.irrbb.observed_days, rules.irrbb.holding_days
        found["yearly"] = latest_window(history, days, lag, "IR", as_far_as_known=False)
    if "credit" in job.measures and job.banking_book.equity_method == "internal_model":
        days = job.banking_book.equity_years * rules.es.window
        found["quarterly"] = latest_window(history, days, rules.banking_equity.holding_days, "EQ")
    return found


def read_desks(files: Files, book: LiveBook, terms: pl.DataFrame) -> Derivatives:
    are_read = settings_of(files.job).counterparties is not None
    return derivatives_in(terms if are_read else terms.clear(), book, files.exchange)


def read(files: Files, checked: Checked) -> BankingTables:
    return read_tables(files, checked.book, checked.terms, checked.parts, checked.rules.irrbb)


def requested(request: Request, inputs: Inputs, engine: Engine) -> Request:
    job, grid, windows = settings_of(inputs.job), engine.grid, inputs.scenarios.calibration.windows
    has_rates, has_credit = not _why_no_rate_risk(inputs), not _why_no_credit(inputs)
    if (has_rates or has_credit) and not any(isinstance(own, Legs) for own in request.calculators):
        request = request.adding(
            Legs.of(
                inputs.rules,
                job.standardised,
                inputs.legs.markets,
                of_every_trade=_has_counterparties(inputs),
            )
        )
    if has_rates:
        percentiles = (
            grid.result(grid.submit(_percentile_shocks, inputs)) if "yearly" in windows else None
        )
        request = request.adding(EconomicValue(inputs.rules.irrbb, percentiles))
    if "quarterly" in windows:
        (shocks,) = other_shocks(engine, None, _quarterly_shocks, inputs).values()
        curve = pl.col("curve")
        shares = inputs.market.factors.select(
            pl.when(curve.str.starts_with("EQ/")).then(equity.SHARE + curve)
        )
        request = request.adding(scenarios=[ByGroup(shocks, shares.to_series(), BANKING)])
    return request


def aggregate_desks(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, engine: Engine
) -> list[Future[SomeDesks]]:
    if _why_no_rate_risk(inputs) and _why_no_credit(inputs):
        return []
    desks = inputs.model.desks if _has_counterparties(inputs) else inputs.legs.banking_desks
    return [
        engine.grid.submit(_banking_desks, inputs, revalued, own)
        for own in desks_by_task(desks, inputs.book.size)
    ]


def _banking_desks(inputs: Inputs, revalued: Revalued, desks: Sequence[str]) -> SomeDesks:
    legs, tables = legs_in(inputs, revalued, desks), inputs.tables_of(NAME)
    banking, sums = legs.filter("is_banking"), None
    if _has_counterparties(inputs):
        method = settings_of(inputs.job).banking_book.counterparty_method
        trades = with_values(tables.derivatives, revalued, desks)
        sums = counterparties.sums_of(
            trades, legs, inputs.market, method, inputs.rules.counterparty
        )
    return SomeDesks(rate_risk.repricing_of(banking), equity.holdings_in(banking), sums)


def add_to(
    outcome: Outcome, inputs: Inputs, revalued: Revalued, parts: Sequence[SomeDesks]
) -> None:
    tables: BankingTables = inputs.tables_of(NAME)
    bank, no_rates, no_credit = (
        outcome.figures[BANK],
        _why_no_rate_risk(inputs),
        _why_no_credit(inputs),
    )
    repricing = [own.repricing for own in parts]
    bank["irrbb"] = (
        None
        if no_rates
        else rate_risk.figures(outcome, inputs.job, inputs.rules.irrbb, revalued, repricing)
    )
    if bank["irrbb"] is None:
        outcome.not_computed(BANK, "irrbb", no_rates or "nothing in the banking book reprices")
    else:  # for next year's disclosure
        kept = {key: bank["irrbb"][key] for key in ("shapes", "net_interest_income", "reasons")}
        kept["tier1"] = inputs.job.capital and inputs.job.capital.tier1
        outcome.official[BANK].setdefault("disclosed", {})["irrbb"] = kept
    if no_credit:
        outcome.not_computed(BANK, "credit_rwa", no_credit)
    else:
        bank["credit_rwa"] = _credit(outcome, inputs, tables, revalued, parts)
    if len(misbooked := tables.misbooked.get()):
        outcome.tables["boundary"] = misbooked
    _add_back_transfers(outcome, tables.transfers, inputs.rules.total.rwa_multiple)


def _why_no_rate_risk(inputs: Inputs) -> str | None:
    lacking = None if inputs.legs.banking_desks else "the job has no banking book"
    return inputs.coverage.in_job("irrbb") or lacking


def _why_no_credit(inputs: Inputs) -> str | None:
    job = settings_of(inputs.job)
    lacking = "the job has neither banking_book.equity_method nor a table of counterparties"
    is_given = job.banking_book.equity_method or job.counterparties
    return inputs.coverage.in_job("credit") or (None if is_given else lacking)


def _has_counterparties(inputs: Inputs) -> bool:
    return bool(settings_of(inputs.job).counterparties and not _why_no_credit(inputs))


def _percentile_shocks(inputs: Inputs) -> pl.DataFrame:
    moves = inputs.scenarios.calibration.moves("yearly").to_numpy()
    return rate_risk.percentile_shocks(
        moves, inputs.market.shock_units, inputs.rules.irrbb.percentile
    )


def _quarterly_shocks(inputs: Inputs) -> dict[str, xr.DataArray]:
    return {"quarterly": inputs.scenarios.calibration.moves("quarterly").fillna(0.0)}


def _credit(
    outcome: Outcome,
    inputs: Inputs,
    tables: BankingTables,
    revalued: Revalued,
    desks: Sequence[SomeDesks],
) -> dict[str, Any]:
    parts: dict[str, Any] = dict.fromkeys(("equity", "counterparties"))
    chosen, calibration = settings_of(inputs.job).banking_book, inputs.scenarios.calibration
    if chosen.equity_method:
        quarters = calibration.windows.get("quarterly")
        basis = equity.Basis(
            inputs.job,
            inputs.rules.banking_equity,
            inputs.rates,
            inputs.book.table,
            len(quarters.rows) if quarters else 0,
        )
        holdings = pl.concat(own.holdings for own in desks)
        parts["equity"] = equity.figures(outcome, basis, tables, revalued, holdings)
    if (parties := tables.counterparties) is not None:
        sums = [own.counterparties for own in desks if own.counterparties]
        parts["counterparties"], outcome.tables["counterparty_exposure"] = counterparties.figures(
            sums, parties, chosen.counterparty_method, inputs.rules.counterparty
        )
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


def _add_back_transfers(
    outcome: Outcome, transfers: pl.DataFrame | None, rwa_multiple: float
) -> None:
    bank = outcome.figures[BANK]
    if transfers is None:
        outcome.not_computed(BANK, "transfer_add_on", "the job has no table of transfers")
        return
    outcome.tables["transfers"], bank["transfer_add_on"] = transfers, total(transfers["add_on"])
    if bank["capital"] is not None:
        bank["capital"] += bank["transfer_add_on"]
        bank["rwa"] = rwa_multiple * bank["capital"]
