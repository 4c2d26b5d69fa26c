import fcntl
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import riskgrid
from riskgrid.store import leases
from riskgrid.store.place import Place
from riskgrid.store.workspace import attempt
from tests.store.clients import killed_while_working


def age(folder, seconds):
    for file in folder.rglob("*"):
        os.utime(file, (0, time.time() - seconds))


def test_only_one_holds_an_exclusive_lease_whatever_the_file_locks_do(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    inside, most_inside = [], []

    def hold(holder):
        with leases.exclusive(Place.of(tmp_path), "day", "another"):
            inside.append(holder)
            time.sleep(0.002)
            most_inside.append(len(inside))
            inside.remove(holder)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(hold, range(24)))
    assert most_inside == [1] * 24
    assert not any((tmp_path / "leases").iterdir())


def test_another_nodes_work_is_spared_until_it_has_been_silent_for_a_day(tmp_path):
    theirs = killed_while_working(tmp_path, "2024-01-30", machine=["another node"])
    ours = killed_while_working(tmp_path, "2024-01-31")
    age(tmp_path, 3600)
    with attempt(Place.of(tmp_path), "2024-02-01"):
        assert (theirs.exists(), ours.exists()) == (True, False)
    assert (riskgrid.prune(tmp_path)["running"], theirs.exists()) == ([theirs.name], True)
    age(tmp_path, 25 * 3600)
    assert (riskgrid.prune(tmp_path)["running"], theirs.exists()) == ([], False)
    assert not any((tmp_path / "leases").iterdir())


def test_a_holder_elsewhere_is_waited_for_only_while_it_renews(tmp_path):
    def give_up():
        raise riskgrid.DeadlineError

    name = killed_while_working(tmp_path, "2024-01-30", machine=["another node"]).name
    with (
        pytest.raises(riskgrid.DeadlineError),
        leases.exclusive(Place.of(tmp_path), name, "", give_up),
    ):
        pass
    age(tmp_path, 61)
    with leases.exclusive(Place.of(tmp_path), name, "", give_up):
        assert len(leases.leases_in(Place.of(tmp_path))) == 2


def test_a_lease_is_renewed(tmp_path, monkeypatch):
    monkeypatch.setattr(leases, "RENEWAL_SECONDS", 0.01)
    with leases.leased(Place.of(tmp_path), "job") as file:
        file.remove()
        time.sleep(0.3)
        assert file.exists()
    assert not file.exists()


def test_a_job_waits_for_pruning(tmp_path):
    def give_up():
        raise riskgrid.DeadlineError

    store = Place.of(tmp_path)
    with (
        leases.exclusive(store, leases.PRUNING, ""),
        pytest.raises(riskgrid.DeadlineError),
        attempt(store, "2024-01-31", give_up),
    ):
        pass
