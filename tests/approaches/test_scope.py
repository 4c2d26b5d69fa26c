"""Trades on a fund that is not looked through are standardised, whatever their desk."""

from math import sqrt

import polars as pl
import pytest

import riskgrid
from tests.banks import TABLES, assert_same_figures, write_bank
from tests.sample import AS_OF, changed, trade

# SMALL is the fund. It is priced in euros, is not modellable, and needs no row among the obligors.
FACTORS = changed(SMALL={"bucket": None, "sector": "fund"})
OBLIGORS = {"obligors": TABLES["obligors"].replace("SMALL,0.02,0.6,US,Any,0.4,0.2\n", "")}
ON_FUND = {"desk": "A", "underlying": "SMALL", "currency": "EUR"}
SHARE, FUND = trade(desk="A"), trade(trade_id="T2", quantity=1000.0, **ON_FUND)
PUT = trade("equity_option", trade_id="T3", quantity=-500.0, **ON_FUND)
PUT |= {"strike": 13.0, "call_put": "put", "maturity": str(AS_OF.replace(year=2025))}
WORTH = 14_000 * 1.08
CHARGE = WORTH * (0.7 + 0.15 + 0.15 / sqrt(2))  # equity, default and currency
MODEL = ("imcc", "ses", "drc", "var_99")


@pytest.fixture
def run_bank(tmp_path):
    def run(trades, more="", tables=None):
        tables = OBLIGORS | (tables or {})
        job = write_bank(tmp_path / "bank", trades, more, tables, factors=FACTORS)
        return riskgrid.run(job, store=tmp_path / "store", trial=True)

    return run


def test_the_fund_is_charged_beside_its_desks_model(run_bank):
    without, held = (run_bank(trades).summary() for trades in ([SHARE], [SHARE, FUND]))
    assert held["desks"]["A"]["in_model"]
    for before, after in (
        (without["bank"], held["bank"]),
        (without["desks"]["A"], held["desks"]["A"]),
    ):
        assert [after[key] for key in MODEL] == [before[key] for key in MODEL]
        assert after["capital_parts"]["c_u"] == pytest.approx(CHARGE)
        assert after["capital_parts"]["sa_model_desks"] == pytest.approx(12_000 * (0.5 + 0.15))


def test_a_derivative_leaves_whole_and_nets_with_the_other_desks(run_bank):
    hedge = FUND | {"trade_id": "T4", "desk": "C", "quantity": -400.0}
    inside = run_bank([SHARE, FUND, PUT, hedge])
    moved = run_bank([SHARE, FUND | {"desk": "C"}, PUT | {"desk": "C"}, hedge]).summary()
    bank = inside.summary()["bank"]
    assert bank["capital_parts"]["c_u"] == pytest.approx(moved["desks"]["C"]["sa"]["total"])
    assert bank["capital"] == pytest.approx(moved["bank"]["capital"])
    assert inside.template("MR1")["a"][-1] == pytest.approx(bank["capital_parts"]["c_u"])
    tables = inside.explain("trade").tables
    assert tables["contributions"]["imcc"].to_list() == pytest.approx([bank["imcc"], 0, 0, 0])
    assert tables["allocation"]["allocated"].sum() == pytest.approx(bank["capital"])


def test_a_fund_inside_an_index_takes_it_out_of_the_model(run_bank):
    inside = {"constituents": "index,constituent,weight\nEQ/BIG,EQ/SMALL,1\n"}
    obligors = {"obligors": TABLES["obligors"]}
    bank = run_bank([SHARE], tables=inside | obligors).summary()["bank"]
    assert bank["imcc"] == 0
    assert bank["capital_parts"]["c_u"] == pytest.approx(12_000 * CHARGE / WORTH)


def test_a_desk_may_hold_nothing_else(run_bank):
    bank = run_bank([FUND]).summary()["bank"]
    assert [bank[key] for key in MODEL] == [0] * 4
    assert bank["capital"] == pytest.approx(CHARGE)


@pytest.mark.parametrize("rules", ["basel-2019", "eu-crr3"])
def test_a_what_if_adds_and_removes_one(run_bank, rules):
    without, held = (run_bank(trades, f'rules = "{rules}"') for trades in ([SHARE], [SHARE, FUND]))
    assert_same_figures(
        without.what_if(add=pl.DataFrame([FUND])).summary()["after"], held.summary()
    )
    assert_same_figures(held.what_if(remove=["T2"]).summary()["after"], without.summary())


@pytest.mark.parametrize("measures", ["", 'measures = ["imcc"]'])
def test_in_the_eu_it_bars_its_desk(run_bank, measures):
    trades = [SHARE, FUND, trade(trade_id="T3", desk="D")]
    summary = run_bank(trades, f'rules = "eu-crr3"\n{measures}').summary()
    assert summary["desks"]["A"]["outside_because"] == "it holds a fund that is not looked through"
    assert summary["bank"]["imcc"] == summary["desks"]["D"]["imcc"]
    if not measures:
        wanted = CHARGE + 12_000 * (0.5 + 0.15)
        assert summary["bank"]["capital_parts"]["c_u"] == pytest.approx(wanted)


def test_a_stress_test_still_moves_it(run_bank):
    more = 'measures = ["stress"]\n[stress_tests.crash.shocks]\nEQ = "-10%"'
    losses = run_bank([SHARE, FUND], more).summary()["bank"]["stress"]
    assert losses["crash"] == pytest.approx(0.1 * (12_000 + WORTH))


def test_one_that_is_looked_through_stays_in_the_model(run_bank):
    members = {"constituents": "index,constituent,weight\nEQ/SMALL,EQ/BIG,1\n"}
    bank = run_bank([FUND], tables=members).summary()["bank"]
    assert bank["capital_parts"]["c_u"] == 0
    assert bank["ses"] > 0
