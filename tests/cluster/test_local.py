import os
import signal
import subprocess
import sys
import time
from functools import partial

import polars as pl
import psutil
import pytest

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.local import start_local
from riskgrid_cluster.processes import standing_by
from riskgrid_cluster.tasks import Graph, Lost, Node
from riskgrid_cluster.watch import Watch


def run_tasks(watch, function, items):
    """Each one's place and result, as they arrive."""
    graph, left = Graph(watch, "operator:call"), len(items)
    calls = (partial(lambda item, needed: function(item), item) for item in items)
    graph.add([Node(f"task-{place}", call) for place, call in enumerate(calls)])
    while left:
        for key, result in graph.arrivals().items():
            left -= 1
            yield int(key.removeprefix("task-")), result


def test_a_local_cluster_listens_on_loopback_alone_and_leaves_no_process():
    with start_local(2) as connection:
        connection.client.wait_for_workers(2)
        workers = [psutil.Process(pid) for pid in connection.client.run(os.getpid).values()]
        launcher = workers[0].parent()
        for process in [psutil.Process(), *workers]:
            bound = {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
            assert bound == {"127.0.0.1"}
    assert not any(process.is_running() for process in [launcher, *workers])


def test_workers_end_when_their_parent_is_killed():
    script = """
import os, time
from riskgrid_cluster.local import start_local
with start_local(1) as connection:
    connection.client.wait_for_workers(1)
    print(*connection.client.run(os.getpid).values(), flush=True)
    time.sleep(60)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        parent.wait()
    try:
        worker.wait(20)
    except psutil.TimeoutExpired:
        assert worker.status() == psutil.STATUS_ZOMBIE  # ended, where nothing reaps orphans


def test_the_task_of_a_dead_worker_moves_to_another(tmp_path):
    def task(name):
        if name == "fatal" and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        (tmp_path / name).touch()

    with start_local(2) as connection:
        finished = run_tasks(Watch(connection), task, ["a", "fatal", "b"])
        assert sorted(place for place, _ in finished) == [0, 1, 2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "died", "fatal"]


def test_a_task_that_kills_every_worker_is_lost_and_the_cluster_lives_on():
    with start_local(1) as connection:
        ((_, lost),) = run_tasks(Watch(connection), lambda _: os._exit(1), [1])
        assert lost == Lost(
            "4 workers died or stopped while they had task-0, perhaps for want of memory"
        )
        assert connection.client.submit(abs, -2).result(60) == 2


def test_workers_that_cannot_start_are_an_error_and_not_a_hang(tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text("import riskgrid_cluster.worker as w\nw.QuietWorker = None")
    monkeypatch.syspath_prepend(tmp_path)
    with (
        standing_by(["broken"]) as ready,
        start_local(1, ready=ready) as connection,
        pytest.raises(ClusterFault, match="every worker"),
    ):
        list(run_tasks(Watch(connection), abs, [1]))


def test_workers_come_again_when_their_launcher_is_killed(tmp_path):
    def task(name):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(60)
        return name

    with start_local(1) as connection:
        assert list(run_tasks(Watch(connection), task, ["a"])) == [(0, "a")]


@pytest.mark.skipif(sys.platform != "linux", reason="only there are workers forked")
@pytest.mark.parametrize(("module", "is_forked"), [("riskgrid.job.preload", True), ("busy", False)])
def test_workers_are_forked_unless_polars_has_threads(tmp_path, monkeypatch, module, is_forked):
    (tmp_path / "busy.py").write_text("import polars as pl\npl.select(pl.int_range(9).sort())")
    monkeypatch.syspath_prepend(tmp_path)

    def task(_):
        return module in sys.modules, pl.Series([2, 1]).sort().to_list()

    with standing_by([module]) as ready, start_local(1, ready=ready) as connection:
        assert list(run_tasks(Watch(connection), task, [1])) == [(0, (is_forked, [1, 2]))]
