import json
import math

import polars as pl
import pytest
import xarray as xr

import riskgrid
from riskgrid.bench import emulation, measure
from riskgrid.bench.output import writer_for
from riskgrid.bench.projection import Profile, makespan, project
from riskgrid.cli.bench_display import show_scaling
from riskgrid.engine.grid import Step, Trace
from riskgrid.engine.remote import Measured


def graph_of(*tasks, awaited=()):
    """Each task is (key, seconds, the keys that it needs, how many the client had waited for)."""
    steps = {
        key: Step(needs, after, Measured(seconds, 0, 0)) for key, seconds, needs, after in tasks
    }
    return Trace(steps, list(awaited))


PROFILE = Profile(
    serial=2,
    graph=graph_of(*((f"revalue_shards-{place}", 1.0, [], 0) for place in range(300))),
    task_bytes=4e8,
    worker_bytes=1e7,
    worker_start=0.5,
    overhead=0.01,
    bandwidth=1e9,
)


def test_a_chain_runs_through_needs_and_through_the_clients_waits():
    tasks = ("a", 2, [], 0), ("b", 3, [], 0), ("c", 4, ["a"], 0), ("d", 5, [], 1)
    graph = graph_of(*tasks, awaited="b")
    assert [makespan(graph, workers) for workers in (1, 2, math.inf)] == [14, 8, 8]


@pytest.mark.parametrize(
    ("workers", "seconds", "bottleneck"),
    [(1, 2 + 0.5 + 300, "workers"), (100, 2 + 0.5 + 3, "workers"), (1000, 2 + 0.4 + 3, "store")],
)
def test_a_projection_by_hand(workers, seconds, bottleneck):
    found = project(PROFILE, workers)
    assert (found["seconds"], found["bottleneck"]) == (pytest.approx(seconds), bottleneck)


def test_a_larger_book_meets_the_scheduler():
    found = project(PROFILE._replace(scale=10), 1000)
    assert (found["seconds"], found["bottleneck"]) == (pytest.approx(2 + 30), "scheduler")


def test_the_emulation_prices_what_its_ideal_counts(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(emulation, "SECONDS_A_PRICE", 0)
    run = riskgrid.run(emulation.write_job(tmp_path, 100), store=tmp_path, scheduler=scheduler)
    tree = xr.open_datatree(run.path, engine="zarr", consolidated=False)
    assert (
        1 + sum(own.sizes["scenario"] for own in tree["scenarios"].values()) == emulation.SCENARIOS
    )
    assert (run.trades["desk"] == "Desk 0").mean() == 0.7


def test_every_series_varies_its_own_size_alone():
    cases = list(measure.cases(6, 6000))
    assert [c[:2] for name, c in cases if name == "weak"] == [
        (1, 1000),
        (2, 2000),
        (4, 4000),
        (6, 6000),
    ]
    assert [c[:2] for name, c in cases if name == "strong"] == [(n, 6000) for n in (1, 2, 4, 6)]


def test_a_measurement_on_a_running_cluster(tmp_path, scheduler, monkeypatch, capsys):
    few = [
        ("strong", measure.Case(1, 40)),
        ("strong", measure.Case(2, 40)),
        ("scenarios", measure.Case(2, 40, 1.0, 1000)),
    ]
    monkeypatch.setattr(measure, "cases", lambda workers, trades: few)
    monkeypatch.setattr(measure, "_expected", lambda cluster: 2)
    for name, size in {"DESKS": 2, "ISSUERS": 30, "SHARES": 30, "EMPTY_TASKS": 20}.items():
        monkeypatch.setattr(measure, name, size)
    found = measure.measure_scaling(None, 40, 1, str(tmp_path / "store"), None, scheduler)
    show_scaling(found | {"files": writer_for(tmp_path)(found)})
    measured = pl.read_csv(tmp_path / "measured.csv")
    assert measured["workers", "scenarios"].rows() == [(1, 1000), (2, 1000), (2, 1250)]
    assert {"revaluation", "default simulation"} <= {*found["measured"][0]["stages"]}
    projected = json.loads((tmp_path / "scaling.json").read_text())["projected"]
    assert [(row["trades"], row["workers"]) for row in projected][1:3] == [(40, 1000), (400, 100)]
    assert "Projection, not measured" in (tmp_path / "scaling.html").read_text()
    assert "It was not measured" in capsys.readouterr().out
    assert not any((tmp_path / "store").iterdir())
