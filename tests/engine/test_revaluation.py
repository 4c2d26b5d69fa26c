import datetime as dt

import pytest

import riskgrid
from riskgrid.columns import ROW
from riskgrid.engine.plan import plan_shards
from riskgrid.job.load import load_inputs
from tests import sample
from tests.terms import TERMS, random_trades

OPTION = {"maturity": dt.date(2025, 1, 1), "strike": 4.0, "call_put": "put", "underlying": "CORN"}


def test_a_trade_without_a_price_in_one_scenario_stops_the_run_by_name(run_job, tmp_path):
    past = sample.with_cells("CM/CORN/0D", [280], -30.0)  # takes the forward below zero
    factors = [*sample.FACTORS, {"factor": "CM/CORN/0D", "shock": "absolute"}]
    trades = [sample.trade(), sample.trade("commodity_option", trade_id="PUT-7", **OPTION)]
    with pytest.raises(riskgrid.PricingError) as caught:
        run_job(trades, past=past, factors=factors)
    (problem,) = caught.value.problems
    assert problem.row == 3
    assert f"trade PUT-7 cannot be priced in the scenario of {past['date'][280]}" in problem.message
    assert not (tmp_path / "store/runs").exists()


@pytest.mark.parametrize("quantity", [1e308, 1e160])
def test_a_value_that_overflows_stops_the_run(run_job, quantity):
    """Or whose square would, in expected shortfall."""
    with pytest.raises(riskgrid.PricingError, match="trade T1 cannot be priced in today's market"):
        run_job([sample.trade(quantity=quantity)])


def test_matured_trades_are_counted_and_need_no_market(run_job):
    expired = OPTION | {"maturity": sample.AS_OF, "underlying": "GONE"}
    run = run_job(
        [sample.trade("commodity_option", trade_id="old", desk="Past", **expired), sample.trade()]
    )
    summary = run.summary()
    assert summary["trades"]["matured"] == 1
    assert run.trades["pv"].to_list() == [0, 12_000]
    assert summary["desks"]["Past"]["imcc"] == 0


@pytest.mark.parametrize(
    "trade",
    [sample.trade("cash"), sample.trade("commodity_option", **OPTION | {"maturity": sample.AS_OF})],
)
def test_a_book_that_reads_no_factor(run_job, trade):
    bank = run_job([trade]).summary()["bank"]
    assert (bank["pv"], bank["imcc"]) == (100 if trade["type"] == "cash" else 0, 0)


def test_shards_hold_one_desk_and_about_equal_cost(tmp_path):
    trades = random_trades(TERMS, 200)
    for own in (
        own for own in trades if "barrier_type" in own
    ):  # one that is knocked out has ended
        own["barrier_type"] = own["barrier_type"].replace("out", "in")
    inputs = load_inputs(sample.write_job(tmp_path, trades))
    book, rows = inputs.book, []
    for desk in book.desks:
        for _, held, cost in plan_shards(
            book.of_desk(desk), book.catalogue, inputs.labelling, 1000
        ):
            assert held["desk"].unique().to_list() == [desk]
            assert 750 < cost < 1250
            rows += held[ROW].to_list()
    assert sorted(rows) == list(range(2, 2 + 200 * len(TERMS)))


def test_a_correction_recomputes_only_its_own_desk(run_job, tmp_path):
    trades = random_trades(TERMS, 2, desks="ABC")
    first = run_job(trades)
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "store/shards").iterdir()}
    corrected = [trades[0] | {"quantity": 5.0}, *trades[1:]]
    second = run_job(corrected)
    after = {path: path.stat().st_mtime_ns for path in (tmp_path / "store/shards").iterdir()}
    assert (len(before), len(after)) == (3, 4)
    assert before.items() <= after.items()
    assert second.path != first.path
    assert second.results.equals(run_job(corrected, "fresh").results)


@pytest.mark.parametrize(
    "change",
    [
        {"past": sample.with_cells("EQ/BIG", [290], 60.0)},
        {"factors": [{"factor": "EQ/BIG", "bucket": "10"}]},
        {"more": "[es.horizons.Desk]\nequity = 60"},
        {"more": f"[es]\nstress_start = {sample.history()['date'][50]}"},
        {"currency": "EUR"},
        {"as_of": dt.date(2024, 1, 30)},
    ],
)
def test_a_changed_input_never_reuses_a_shard(run_job, change):
    first = run_job([sample.trade()])
    second = run_job([sample.trade()], **change)
    assert not second.results.equals(first.results)
    assert second.results.equals(run_job([sample.trade()], "fresh", **change).results)
