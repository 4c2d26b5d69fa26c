"""A what-if against a whole new run."""

import numpy as np
import polars as pl
import pytest

import riskgrid
from tests.banks import TABLES, assert_same_figures, every_product
from tests.sample import history, trade


def table(trades):
    return pl.DataFrame(trades, infer_schema_length=None, strict=False)


def test_every_kind_of_change_at_once(bank, run_bank):
    trades, added = every_product(), every_product(1, seed=2, desks=("A", "D"))
    ids = [own["trade_id"] for own in trades]
    files = {path: path.stat().st_mtime_ns for path in bank.path.parents[1].rglob("*")}
    found = bank.what_if(
        add=table(added),
        remove=ids[::7],
        resize={ids[1]: 5e5, ids[2]: -1.0},
        move={ids[1]: "D", ids[3]: "C"},
        to_model=["C"],
        to_standardised=["B"],
    ).summary()
    for place, edit in {
        1: {"quantity": 5e5, "desk": "D"},
        2: {"quantity": -1.0},
        3: {"desk": "C"},
    }.items():
        trades[place] |= edit
    desks = (
        TABLES["desks"].replace("C,standardised", "C,model").replace("B,model", "B,standardised")
    )
    whole = run_bank(
        [own for i, own in enumerate(trades) if i % 7] + added, tables={"desks": desks}
    )
    assert_same_figures(found["after"], whole.summary())
    assert found["before"]["bank"] == bank.summary()["bank"]
    assert files == {path: path.stat().st_mtime_ns for path in bank.path.parents[1].rglob("*")}


def test_searched_windows_are_held_and_a_new_trade_may_read_new_factors(run_bank):
    trades = [trade(desk="A"), trade(trade_id="T2", desk="A", underlying="SMALL", currency="EUR")]
    prices = history()["EQ/SMALL"]
    crash = history().with_columns(prices * np.where(np.arange(len(prices)) < 285, 2.0, 1.0))
    run = run_bank(trades, start=None, past=crash)
    oil = trade("commodity", trade_id="T3", desk="B", underlying="OIL", quantity=-9000.0)
    summary = run.summary()
    assert str(run.tables["stress_losses"]["window_start"][0]) != summary["stress_window"]["start"]
    assert_same_figures(run.what_if(resize={"T2": 100.0}).summary()["after"], summary)
    after = run.what_if(add=table([oil])).summary()["after"]
    held = run_bank([*trades, oil], start=summary["stress_window"]["start"], past=crash)
    assert after["bank"]["imcc"] == pytest.approx(held.summary()["bank"]["imcc"], rel=1e-10)
    assert after["bank"]["ses"] == pytest.approx(summary["bank"]["ses"], rel=1e-10)


def test_a_desk_without_trades_closes_with_its_limits(run_bank):
    trades = [trade(desk="A"), trade("cash", trade_id="T2", desk="B", currency="EUR")]
    limits = {"limits": "desk,measure,limit\nB,imcc,1\nA,imcc,1\n"}
    after = (
        run_bank(trades, tables=limits, more="es.horizons.B.fx = 60")
        .what_if(remove="T2")
        .summary()["after"]
    )
    assert_same_figures(after, run_bank(trades[:1]).summary())
    assert [(own["desk"], own["breached"]) for own in after["limits"]] == [("A", True)]


def test_under_the_building_blocks_the_whole_book_is_revalued(run_job):
    trades, more = [trade(), trade("cash", trade_id="T2", currency="EUR")], 'rules = "basel-1996"'
    short = trade(trade_id="T3", quantity=-30.0)
    after = (
        run_job(trades, more=more)
        .what_if(add=table([short]), resize={"T2": 1000.0})
        .summary()["after"]
    )
    assert after["bank"]["capital"] == pytest.approx(0.16 * 70 * 120 + 0.08 * 1080)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"remove": ["nothing"]}, "has no trade nothing"),
        ({"resize": {"1-swap-0": float("nan")}}, "not a finite number"),
        ({"move": {"1-swap-0": "AA"}}, "AA is not in the table of desks"),
        ({"to_model": ["Z"]}, "there is no desk Z"),
        (
            {"add": table([trade(trade_id="1-swap-0", desk="A")])},
            "row 1, column trade_id: the run already",
        ),
        (
            {"add": table([trade(desk="A", underlying="BIGG")])},
            "row 1, column underlying: trade T1 needs",
        ),
    ],
)
def test_a_wrong_change_is_refused(bank, change, message):
    with pytest.raises(riskgrid.InputError, match=message):
        bank.what_if(**change)


def test_the_ranking_is_that_of_moving_each_desk(bank):
    """With no earlier days, today's figures are their own averages."""
    today = bank.summary()["bank"]["capital"]
    ranking = bank.rank_desks().tables["ranking"]
    out, into = (
        bank.what_if(**move).summary()["after"]["bank"]["capital"]
        for move in ({"to_standardised": "B"}, {"to_model": "C"})
    )
    savings = dict(ranking["desk", "saving"].rows())
    assert (savings["B"], savings["C"]) == pytest.approx((out - today, today - into), rel=1e-7)
    assert ranking["saving"].is_sorted(descending=True)
