import errno
import json
import os
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

import riskgrid
from riskgrid.store import pruning
from riskgrid.store.place import Place
from riskgrid.store.workspace import attempt
from tests import sample
from tests.store.clients import killed_while_working

SERIES = 'measures = ["var", "capital"]\nseries = "daily"'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Three runs of a date: one replaced, on another history; the official one; a later trial."""
    folder, names = tmp_path_factory.mktemp("pruning"), []
    histories = sample.with_cells("EQ/BIG", [3], 100.0), None, None
    for place, past in enumerate(histories):
        job = sample.write_job(folder, [sample.trade(quantity=place + 1.0)], more=SERIES, past=past)
        names.append(riskgrid.run(job, store=folder / "store", trial=place == 2).path.name)
    killed_while_working(folder / "store", "2024-01-31")
    for name in ("shards", "notes", "objects"):
        (folder / f"store/{name}").mkdir(exist_ok=True)
        (folder / f"store/{name}/notes.txt").write_text("not riskgrid's")
    return folder, names


@pytest.fixture
def store(original, tmp_path):
    subprocess.run(["cp", "-a", original[0] / "store", tmp_path], check=True)  # with its links
    return tmp_path / "store"


def files(store):
    return {
        own
        for own in store.rglob("*")
        if own.is_file() and own.parent.name not in ("leases", "uses")
    }


def size(store):
    return sum({own.st_ino: own.st_size for own in map(Path.stat, files(store))}.values())


def runs(store):
    return {own.name for own in (store / "runs").iterdir()}


def counts(found):
    return {kind: own["count"] for kind, own in found["freed"].items()}


def test_what_goes_and_what_stays(store, original, command_here):
    (folder, (replaced, official, trial)), before, held = original, files(store), size(store)
    planned = json.loads(command_here("prune", "--store", store, "--dry-run", "--json").stdout)
    assert files(store) == before
    found = riskgrid.prune(store)
    assert found == planned | {"dry_run": False}
    assert counts(found) == {"work": 1, "runs": 1, "history": 2, "shards": 3}
    assert (found["runs"], runs(store)) == ([replaced], {official, trial})
    assert sum(own["bytes"] for own in found["freed"].values()) == held - size(store)
    assert len(list(store.glob("*/notes.txt"))) == 3
    assert riskgrid.Run(store / "runs" / official).summary()["bank"]["pv"] == 240
    history = files(store / "history")
    assert riskgrid.run(folder / "job.toml", store=store).path.name == trial
    assert files(store / "history") == history


def test_nothing_younger_than_the_age_goes(store):
    assert not any(counts(riskgrid.prune(store, older_than="1d")).values())
    for file in (store / "shards").iterdir():
        os.utime(file, (0, time.time() - 2 * 86400))
    assert counts(riskgrid.prune(store, older_than="1d"))["shards"] == 3


def test_a_running_job_keeps_all_but_dead_work(store):
    with attempt(Place.of(store), "2024-02-01") as workspace:
        killed_while_working(store, "2024-01-30")
        found = riskgrid.prune(store)
        assert counts(found) == {"work": 1, "runs": 0, "history": 0, "shards": 0}
        assert found["running"] == [own.name for own in (store / "work").iterdir()]
        assert workspace.folder.exists()


def test_a_damaged_day_keeps_every_run_of_its_date(store, original):
    (store / "official/daily/2024-01-31.json").write_text("{")
    riskgrid.prune(store)
    assert runs(store) == {*original[1]}


def test_a_damaged_run_supersedes_none(store, original):
    shutil.rmtree(store / "official")
    shutil.rmtree(store / "runs" / original[1][2] / "book")
    assert riskgrid.prune(store)["runs"] == original[1][:1]


def test_it_may_be_killed_between_any_two_deletions(store, original, monkeypatch):
    def remove(place, real=Place.remove):
        if place.exists() and place.parent.name != "leases":
            if not budget:
                raise KeyboardInterrupt
            budget.pop()
        real(place)

    monkeypatch.setattr(Place, "remove", remove)
    monkeypatch.setattr(pruning, "AT_ONCE", 1)
    for _ in range(20):
        budget = [1]
        with suppress(KeyboardInterrupt):
            riskgrid.prune(store)
            break
        listed = [riskgrid.Run(own["run"]).path.name for own in riskgrid.runs(store)["runs"]]
        assert {*original[1][1:]} <= {*listed}
    assert runs(store) == {*original[1][1:]}
    assert len(files(store / "shards")) == 1


@pytest.mark.parametrize(("age", "message"), [("soon", "not a duration"), ("1d", "not a store")])
def test_refusals(store, tmp_path, age, message):
    with pytest.raises(riskgrid.InputError, match=message):
        riskgrid.prune(store if age == "soon" else tmp_path, older_than=age)


def run_of(folder, quantity, more='measures = ["var"]', **options):
    job = sample.write_job(folder, [sample.trade(quantity=quantity)], more=more)
    return riskgrid.run(job, store=folder / "store", **options)


def test_a_mistake_that_is_undone_is_neither_latest_nor_kept(tmp_path):
    right, mistake, again = (run_of(tmp_path, quantity) for quantity in (1.0, 100.0, 1.0))
    store = tmp_path / "store"
    assert riskgrid.Run("latest", store=store).path == right.path == again.path
    assert riskgrid.runs(store)["runs"][-1]["run"] == str(right.path)
    assert riskgrid.prune(store)["runs"] == [mistake.path.name]
    assert riskgrid.Run("latest", store=store).summary()["bank"]["pv"] == 120


def test_a_run_that_holds_a_users_file_is_kept(tmp_path):
    (run_of(tmp_path, 1.0).path / "review.txt").write_text("Checked.")
    run_of(tmp_path, 2.0)
    assert riskgrid.prune(tmp_path / "store")["runs"] == []


@pytest.mark.parametrize("name", ["zarr.json", "manifest/zarr.json"])
@pytest.mark.parametrize("content", ["[]", "[" * 10_000])
def test_a_run_that_cannot_be_read_is_kept_and_can_be_repaired(tmp_path, name, content):
    path = run_of(tmp_path, 1.0).path
    (path / name).unlink()
    (path / name).write_text(content)
    assert riskgrid.prune(tmp_path / "store")["runs"] == []
    assert run_of(tmp_path, 1.0).summary()["bank"]["pv"] == 120


def test_a_trial_or_a_table_from_python_supersedes_no_run_of_the_job(tmp_path):
    run_of(tmp_path, 1.0)
    first_trial = run_of(tmp_path, 2.0, trial=True)
    run_of(tmp_path, 3.0, trial=True)
    run_of(tmp_path, 1.0, tables={"trades": [sample.trade(quantity=4.0)]})
    assert riskgrid.prune(tmp_path / "store")["runs"] == [first_trial.path.name]


def test_a_signed_days_report_keeps_the_day_before_as_it_was(tmp_path):
    daily = 'measures = ["sa", "capital"]\nseries = "daily"'
    run_of(tmp_path, 1.0, daily, as_of="2024-01-30")
    signed = run_of(tmp_path, 2.0, daily)
    signed.sign_off("Reviewer")
    run_of(tmp_path, 5.0, daily, as_of="2024-01-30")
    assert riskgrid.prune(tmp_path / "store")["runs"] == []
    files = signed.report(tmp_path / "report.csv", trades=False)
    assert "report-changes.csv" in {file.name for file in files}


@pytest.mark.parametrize("unreadable", ["manifest/zarr.json", "official/daily/2024-01-31.json"])
def test_a_disk_that_fails_is_not_taken_for_a_missing_file(store, monkeypatch, unreadable):
    def failing(real):
        def call(path, *arguments, **options):
            if str(path).endswith(unreadable):
                raise OSError(errno.EIO, "Input/output error")
            return real(path, *arguments, **options)

        return call

    before = runs(store)
    monkeypatch.setattr(Path, "stat", failing(Path.stat))
    monkeypatch.setattr(Path, "open", failing(Path.open))
    with pytest.raises(riskgrid.StoreError, match="Input/output error"):
        riskgrid.prune(store)
    assert runs(store) == before
