import datetime as dt

import polars as pl
import pytest

from riskgrid.approaches.banking_book import counterparties, derivatives
from riskgrid.approaches.building_blocks.shard import SCHEMA as LEGS
from riskgrid.columns import ROW
from tests.sample import trade


def test_a_derivative_with_no_notional_left_still_counts_at_its_value(read_job):
    inputs, ends = read_job([trade()]), dt.date(2030, 1, 2)
    own = {ROW: 2, "id": "D", "traded_as": "otc", "counterparty": "X", "maturity": ends}
    trades = pl.DataFrame([own], derivatives.SCHEMA).with_columns(value=70.0)
    legs = LEGS.to_frame().with_columns(issuer_category=pl.lit(""))
    method, rules = "current_exposure", inputs.rules.counterparty
    sums = counterparties.sums_of(trades, legs, inputs.market, method, rules)
    parties = pl.DataFrame(
        {"counterparty": "X", "netting_set": "", "collateral": 0.0, "risk_weight": 0.5}
    )
    found, _ = counterparties.figures([sums], parties, method, rules)
    assert (found["exposure"], found["rwa"]) == (70, 35)


def test_an_add_on_is_on_the_contract_and_not_on_its_fee(run_job, tmp_path):
    """Half a percent of a swap of three years, and 8% of a note on a share."""
    (tmp_path / "parties.csv").write_text("counterparty,risk_weight\nA,1\nB,1\nC,1\n")
    dates = {"start": "2024-01-31", "maturity": "2027-01-31", "frequency": "1Y", "quantity": 1e3}
    swap = trade("swap", rate=0.04, day_count="30/360", fixing=0.04, **dates)
    levels = {"initial_prices": "120", "call_barrier": 1.0, "protection_barrier": 0.7}
    trades = [
        swap,
        swap | {"fee_schedule": "2031-01-31=-5000"},
        trade("autocallable", underlying="BIG", coupon=0.05, **levels, **dates),
    ]
    trades = [
        one | {"trade_id": party, "counterparty": party}
        for one, party in zip(trades, "ABC", strict=True)
    ]
    run = run_job(trades, more='counterparties = "../parties.csv"\nmeasures = ["credit"]')
    add_ons = run.tables["counterparty_exposure"].sort("counterparty")["add_on"]
    assert add_ons.to_list() == pytest.approx([5, 5, 80])


def test_an_add_on_is_on_todays_notional_and_not_on_a_bullet(run_job, tmp_path):
    """Half a percent of a swap of three years."""
    (tmp_path / "parties.csv").write_text("counterparty,risk_weight\nA,1\nB,1\n")
    dates = {"start": "2024-01-31", "maturity": "2027-01-31", "frequency": "1Y", "quantity": 1e3}
    swap = trade("swap", rate=0.04, day_count="30/360", fixing=0.04, **dates)
    steps = {"A": "2025-01-31=0.6 2026-01-31=0.3", "B": "2023-01-31=2 2025-01-31=0.8"}
    trades = [
        swap | {"trade_id": party, "counterparty": party, "amortisation": shares}
        for party, shares in steps.items()
    ]
    run = run_job(trades, more='counterparties = "../parties.csv"\nmeasures = ["credit"]')
    add_ons = run.tables["counterparty_exposure"].sort("counterparty")["add_on"]
    assert add_ons.to_list() == pytest.approx([5, 10])
