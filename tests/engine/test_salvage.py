"""Trades that cannot be priced. Those that kill their worker are in `cli/test_unattended.py`."""

import json
import logging

import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.commands import logged
from tests.faults import assert_right, brittle

FAULTS = {"A": ["nan in a rise", "raise", "nan"], "B": ["exit", "nan"]}
IDS = ["A0", "A1", "A2", "B0", "B1"]


def test_one_run_names_every_one_whatever_its_desk_scenario_or_fault(tmp_path, scheduler):
    with pytest.raises(riskgrid.PricingError) as caught:
        riskgrid.run(brittle(tmp_path, FAULTS), store=tmp_path / "store", scheduler=scheduler)
    problems = caught.value.problems
    assert [(own.row, own.message.split()[1]) for own in problems] == [*enumerate(IDS, 10)]
    causes = ("in the scenario of", "no root", "in today's market", "SystemExit", "no finite")
    assert all(cause in own.message for cause, own in zip(causes, problems, strict=True))
    assert all("share.py:SHARE" in own.message for own in problems)


def test_keeping_going_and_then_mending(tmp_path, command, scheduler):
    more, measures = 'series = "daily"', '["imcc", "sa", "capital"]'
    job, where = brittle(tmp_path, FAULTS, more, measures), ("--scheduler", scheduler, "--json")
    done = command("run", job, "--keep-going", *where, status=7)
    summary = json.loads(done.stdout)
    assert_right(summary)
    assert summary["bank"]["sa"]["total"] == pytest.approx(77 * 120 * (0.5 + 0.15))
    assert [own["trade_id"] for own in summary["failed"]] == IDS
    assert [own["trade_id"] for own in logged(done, "failed")] == IDS
    marked = {
        name: any("cannot be priced" in text for text in own["incomplete"])
        for name, own in (summary["desks"] | {"bank": summary["bank"]}).items()
    }
    assert marked == {"A": True, "B": True, "Sound": False, "bank": True}
    assert not (tmp_path / "riskgrid-store/official").exists()
    stored = riskgrid.Run(summary["run"])
    assert stored.summary()["failed"] == summary["failed"]
    assert len(stored.explain("trade").tables["contributions"]) == 8

    brittle(tmp_path, {"A": ["x", "y", "z"], "B": ["x", "y"]}, more, measures)
    mended = command("run", job, "--keep-going", *where)
    assert [(own["shards"], own["reused"]) for own in logged(mended, "shards")] == [(3, 1)]
    assert_right(json.loads(mended.stdout), 102)
    assert json.loads(mended.stdout)["failed"] == []
    assert (tmp_path / "riskgrid-store/official/daily/2024-01-31.json").exists()


def test_a_book_of_which_nothing_is_left_has_no_figure(tmp_path, scheduler):
    job = brittle(tmp_path, {"B": ["nan"]})
    header, *_, last = (tmp_path / "trades.csv").read_text().splitlines()
    (tmp_path / "trades.csv").write_text(f"{header}\n{last}\n")
    with pytest.raises(riskgrid.PricingError, match="trade B0"):
        riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler, keep_going=True)


def test_a_shard_too_large_for_memory_adds_up_from_its_parts(tmp_path, monkeypatch, caplog):
    from riskgrid.engine import request

    def net_positions(trades, *arguments, whole=request.net_positions):
        if len(trades) > 2:
            raise MemoryError
        return whole(trades, *arguments)

    trades = [sample.trade(trade_id=str(k), quantity=float(k)) for k in (2, 30, 5, 20, 11, 9)]
    job = sample.write_job(tmp_path, trades, more='measures = ["imcc", "sa"]')
    monkeypatch.setattr(request, "net_positions", net_positions)
    with caplog.at_level(logging.WARNING):
        run = riskgrid.run(job, store=tmp_path / "store")
    assert "was priced in 4 parts" in caplog.text
    assert_right(run.summary())
    assert run.summary()["bank"]["sa"]["total"] == pytest.approx(77 * 120 * (0.5 + 0.15))
    assert run.trades["pv"].to_list() == [120 * own["quantity"] for own in trades]


def test_a_trade_that_fails_in_yesterdays_book_stays_in_todays(tmp_path, scheduler):
    more, measures = 'previous_trades = "before.csv"', '["imcc", "capital"]'
    brittle(tmp_path, {"A": ["nan"]})
    (tmp_path / "trades.csv").rename(tmp_path / "before.csv")
    job = brittle(tmp_path, {"A": ["mended"]}, more, measures)
    summary = riskgrid.run(job, store=tmp_path, scheduler=scheduler, keep_going=True).summary()
    assert [(own["trade_id"], own["as_of"]) for own in summary["failed"]] == [("A0", "2024-01-30")]
    assert_right(summary, 82)
    before, today = sample.levels()["EQ/BIG"][-2:]
    assert summary["bank"]["day_pnl"]["hypothetical"] == pytest.approx(77 * (today - before))
    assert any("cannot be priced" in text for text in summary["bank"]["incomplete"])


def test_keeping_going_under_the_building_blocks(tmp_path):
    """An absolute shock takes the forward below zero, where Black's model has no price."""
    option = {"underlying": "OIL", "maturity": "2024-09-30", "strike": 80, "call_put": "call"}
    trades = [sample.trade(), sample.trade("commodity_option", trade_id="bad", **option)]
    past = sample.history().with_columns(
        pl.col("^CM/OIL/.*$") + 500 * (pl.int_range(pl.len()) < pl.len() - 30)
    )
    factors = [
        own | {"shock": "absolute"} if own["factor"] == "CM/OIL" else own for own in sample.FACTORS
    ]
    more = 'rules = "basel-1996"\nmeasures = ["var", "sa"]\nstandardised.options = "delta-plus"'
    job = sample.write_job(tmp_path, trades, past=past, factors=factors, more=more)
    summary = riskgrid.run(job, store=tmp_path / "store", keep_going=True).summary()
    assert [(own["trade_id"], own["plugin"]) for own in summary["failed"]] == [("bad", None)]
    assert summary["bank"]["sa"]["total"] == pytest.approx(0.16 * 12_000)
    assert any("cannot be priced" in text for text in summary["bank"]["incomplete"])


def failed_ids(job, scheduler):
    run = riskgrid.run(job, store=job.parent / "store", scheduler=scheduler, keep_going=True)
    return [failure["trade_id"] for failure in run.summary()["failed"]], run.summary()


def test_an_absurd_trade_does_not_take_those_that_it_nets_with(tmp_path):
    trades = [sample.trade(quantity=77.0), sample.trade(trade_id="absurd", quantity=1e300)]
    failed, summary = failed_ids(sample.write_job(tmp_path, trades), None)
    assert failed == ["absurd"]
    assert_right(summary)


def test_a_trade_that_spoils_its_neighbours_values_goes_alone(tmp_path, scheduler):
    failed, summary = failed_ids(brittle(tmp_path, {"A": ["spoil"]}), scheduler)
    assert failed == ["A0"]
    assert_right(summary)


def test_no_trade_is_blamed_for_a_full_disk(tmp_path, scheduler):
    with pytest.raises(riskgrid.ClusterError, match="No space left"):
        failed_ids(brittle(tmp_path, {"A": ["full disk"]}), scheduler)
