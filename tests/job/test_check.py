import tempfile

import pytest

import riskgrid
from tests.sample import bond, history, trade, with_cells, write_job

TRADES = [trade(), bond(trade_id="B1")]


def test_workers_report_what_this_process_does_and_leave_nothing(tmp_path, scheduler):
    past = with_cells("EQ/BIG", range(100, 130), 120.0)
    job = write_job(tmp_path, TRADES, past=past, more='previous_trades = "trades.csv"')
    found = riskgrid.check(job, scheduler=scheduler, store=tmp_path / "store")
    dates = history()["date"].cast(str)
    stale = {"factor": "EQ/BIG", "start": dates[100], "end": dates[129], "rows": 30}
    assert found["data_quality"]["stale"] == [stale]
    assert found == riskgrid.check(job)
    left = (own for own in (tmp_path / "store").rglob("*") if own.is_file())
    assert {own.parent.name for own in left} <= {"leases"}


def test_every_band_of_factors_is_looked_at(tmp_path, monkeypatch):
    monkeypatch.setattr("riskgrid.job.check.HEIGHT", 1)
    past = history().with_columns(
        with_cells(name, range(100, 130), level)[name]
        for name, level in {"CS/ACME/1Y": 0.006, "EQ/BIG": 120.0, "IR/USD/5Y": 0.04}.items()
    )
    stale = riskgrid.check(write_job(tmp_path, TRADES, past=past))["data_quality"]["stale"]
    assert [own["factor"] for own in stale] == ["CS/ACME/1Y", "EQ/BIG", "IR/USD/5Y"]


def test_workers_name_every_bad_cell_and_a_refused_job_leaves_no_store(tmp_path, scheduler):
    job = write_job(tmp_path, [trade(quantity="many"), trade(trade_id="T2", underlying="NONE")])
    with pytest.raises(riskgrid.InputError) as refused:
        riskgrid.check(job, scheduler=scheduler, store=tmp_path / "store")
    found = [(own.row, own.column) for own in refused.value.problems]
    assert found == [(2, "quantity"), (3, "underlying")]
    assert not (tmp_path / "store").exists()


def test_the_jobs_own_cluster_is_used_only_when_asked_for(tmp_path):
    more = '[cluster]\nscheduler_file = "absent.json"\nworker_timeout = "0.1s"'
    job = write_job(tmp_path, TRADES, more=more)
    assert riskgrid.check(job)["trades"]["total"] == 2
    with pytest.raises(riskgrid.ClusterError, match="names no scheduler"):
        riskgrid.check(job, on_cluster=True, store=tmp_path / "store")


def test_local_workers_need_no_store(tmp_path, monkeypatch):
    job = write_job(tmp_path / "inputs", TRADES)
    job.write_text(job.read_text().replace("2024-01-31", '"last-history-day"'))
    monkeypatch.setattr("riskgrid.job.load.require_fresh", lambda *_: None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert riskgrid.check(job, workers=1)["as_of"] == "2024-01-31"
    assert not list(tmp_path.glob("riskgrid-*"))  # neither a store nor a temporary folder
