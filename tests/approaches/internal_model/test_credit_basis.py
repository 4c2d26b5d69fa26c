"""A bond and its default swap need two curves, or the model lacks their basis."""

import polars as pl
import pytest

from tests.sample import FACTORS, history, trade

TERMS = {"underlying": "ACME", "start": "2023-12-20", "maturity": "2028-12-20", "quantity": 1e6}
TERMS |= {"rate": 0.01, "frequency": "3M", "day_count": "ACT/360"}
BOND, SWAP = trade("bond", **TERMS), trade("cds", trade_id="T2", desk="Hedges", **TERMS)


def lacks_basis(figures):
    return any("lacks their basis" in reason for reason in figures["incomplete"])


@pytest.mark.parametrize("measures", ['["imcc"]', '["imcc", "sa"]'])
def test_a_hedge_on_one_curve_leaves_both_desks_incomplete(run_job, measures):
    run = run_job([BOND, SWAP, trade(trade_id="T3", desk="Shares")], more=f"measures = {measures}")
    summary = run.summary()
    assert lacks_basis(summary["bank"])
    assert [name for name, desk in summary["desks"].items() if lacks_basis(desk)] == [
        "Desk",
        "Hedges",
    ]
    assert not lacks_basis(run.what_if(remove=["T2"]).summary()["after"]["bank"])


def test_options_beside_the_hedge_need_no_standardised_shifts(run_job):
    call = {"underlying": "BIG", "maturity": "2024-12-20", "strike": 120.0, "call_put": "call"}
    trades = [BOND, SWAP, trade("equity_option", trade_id="T3", **call)]
    assert lacks_basis(run_job(trades, more='measures = ["imcc"]').summary()["bank"])


def test_another_bond_does_not_hide_the_hedge(run_job):
    short = BOND | {"trade_id": "T3", "maturity": "2033-12-20", "quantity": -2e6}
    assert lacks_basis(run_job([BOND, SWAP, short], more='measures = ["imcc"]').summary()["bank"])


def test_sold_protection_is_no_hedge_until_more_is_bought(run_job):
    run = run_job([BOND, SWAP | {"quantity": -1e5}], more='measures = ["imcc", "sa"]')
    assert not lacks_basis(run.summary()["bank"])
    added = pl.DataFrame([SWAP | {"trade_id": "T3"}])
    assert lacks_basis(run.what_if(add=added).summary()["after"]["bank"])


@pytest.mark.parametrize(
    "desks",
    ["desk,scope\nDesk,model\nHedges,standardised", "desk,legal_entity\nDesk,North\nHedges,South"],
)
def test_desks_that_do_not_offset_in_the_model_need_no_basis(run_job, tmp_path, desks):
    (tmp_path / "desks.csv").write_text(desks)
    run = run_job([BOND, SWAP], more='measures = ["imcc"]\ndesks = "../desks.csv"')
    assert not lacks_basis(run.summary()["bank"])


def test_two_curves_of_one_obligor_put_the_basis_in_the_model(run_job):
    past = history().with_columns((pl.col("CS/JUNK/5Y") / 5).alias("CS/ACME_CDS/5Y"))
    factors = [*FACTORS, {"factor": "CS/ACME_CDS", "bucket": "4", "obligor": "ACME"}]
    trades = [BOND, SWAP | {"underlying": "ACME_CDS"}]
    run = run_job(trades, past=past, factors=factors, more='measures = ["imcc", "sa"]')
    assert not lacks_basis(run.summary()["bank"])
