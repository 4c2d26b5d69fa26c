import json

import polars as pl
import pytest

from riskgrid.bench import measure
from riskgrid.bench.output import write_results
from riskgrid.bench.projection import Profile, makespan, project
from riskgrid.cli.bench_display import show_scaling

PROFILE = Profile(
    serial=2,
    tasks=[1.0] * 300,
    task_bytes=4e8,
    worker_bytes=1e7,
    worker_start=0.5,
    overhead=0.01,
    bandwidth=1e9,
)


def test_the_longest_tasks_go_first():
    assert makespan([2, 2, 2, 3, 3], 2) == 7


@pytest.mark.parametrize(
    ("workers", "seconds", "bottleneck"),
    [(1, 2 + 0.5 + 300, "workers"), (100, 2 + 0.5 + 3, "workers"), (1000, 2 + 0.4 + 3, "store")],
)
def test_a_projection_by_hand(workers, seconds, bottleneck):
    found = project(PROFILE, workers)
    assert (found["seconds"], found["bottleneck"]) == (pytest.approx(seconds), bottleneck)


def test_a_larger_book_meets_the_scheduler():
    found = project(PROFILE._replace(serial=0.1).times(10), 1000)
    assert (found["seconds"], found["bottleneck"]) == (pytest.approx(1 + 30), "scheduler")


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
        ("scenarios", measure.Case(2, 40, 1.0, 500)),
    ]
    monkeypatch.setattr(measure, "cases", lambda workers, trades: few)
    monkeypatch.setattr(measure, "_expected", lambda cluster: 2)
    for name, size in {"DESKS": 2, "ISSUERS": 30, "SHARES": 30, "EMPTY_TASKS": 20}.items():
        monkeypatch.setattr(measure, name, size)
    found = measure.measure_scaling(None, 40, 1, str(tmp_path / "store"), None, scheduler)
    show_scaling(found | {"files": write_results(found, tmp_path)})
    assert pl.read_csv(tmp_path / "measured.csv")["workers", "scenarios", "tasks"].rows() == [
        (1, 500, 2),
        (2, 500, 2),
        (2, 750, 2),
    ]
    projected = json.loads((tmp_path / "scaling.json").read_text())["projected"]
    assert [(row["trades"], row["workers"]) for row in projected][1:3] == [(40, 1000), (400, 100)]
    assert "Projection, not measured" in (tmp_path / "scaling.html").read_text()
    assert "It was not measured" in capsys.readouterr().out
    assert not any((tmp_path / "store").iterdir())
