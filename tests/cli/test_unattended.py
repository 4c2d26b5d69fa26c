"""Hangs and crashes. Each run must end by itself, and name the true cause."""

import datetime as dt
import json
import signal
import time

import numpy as np
import psutil
import pytest

import riskgrid
from riskgrid.engine import grid
from tests import sample
from tests.commands import COMMAND, SCHEDULER, WORKER, ended, logged, until
from tests.faults import Faulty, assert_right, brittle

ONE = ("--workers", 1, "--json")
IMPATIENT = '[cluster]\ntask_timeout = "{}s"'
JOINED = '[cluster]\nscheduler_file = "scheduler.json"\n'


def warnings_of(done):
    return " ".join(own["message"] for own in logged(done, "warning"))


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    """Or the first test's time limit would go on compiling."""
    folder = tmp_path_factory.mktemp("warm")
    riskgrid.run(brittle(folder, {}), store=folder)


@pytest.fixture
def dask(start):
    """A scheduler of the user's own, and what starts a worker on it."""
    own = start(*SCHEDULER, "--port", 0, "--scheduler-file", "scheduler.json", quiet=True)
    family = []

    def worker(*options, env=None):
        command = [word for word in WORKER if word != "--no-nanny" or "--nanny" not in options]
        process = start(
            *command, "--scheduler-file", "scheduler.json", *options, env=env, quiet=True
        )
        family.append(psutil.Process(process.pid))
        return process

    yield own, worker
    for child in [child for own in family if own.is_running() for child in own.children(True)]:
        child.kill()


def test_a_pricer_that_blocks_once_is_tried_again(tmp_path, command):
    done = command("run", brittle(tmp_path, {"B": ["hang once"]}, IMPATIENT.format(11)), *ONE)
    assert_right(json.loads(done.stdout), 82)
    assert "has run revalue_shards of B for over 11 s" in warnings_of(done)
    beats = logged(done, "heartbeat")
    assert any(own["task"] == "revalue_shards of B" for beat in beats for own in beat["running"])
    assert beats[0]["outstanding"]["revalue_shards"] >= 1


def test_by_default_the_limit_follows_the_longest_task(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "LEAST_TIMEOUT", 6.0)
    monkeypatch.setattr(grid, "TIMES_THE_LONGEST", 2)
    run = riskgrid.run(brittle(tmp_path, {"B": ["hang once"]}), store=tmp_path, workers=1)
    assert (tmp_path / "signs/hung").exists()
    assert_right(run.summary(), 82)


def test_a_trade_that_always_hangs_is_named(tmp_path, command):
    done = command("run", brittle(tmp_path, {"B": ["hang"]}, IMPATIENT.format(5)), *ONE, status=2)
    (problem,) = json.loads(done.stdout)["problems"]
    assert "trade B0" in problem["message"]
    assert "share.py:SHARE did not finish in 5 s" in problem["message"]


def test_crashes_name_their_trades_and_the_rest_is_priced(tmp_path, command):
    job = brittle(tmp_path, {"A": ["segfault", "abort"]})
    summary = json.loads(command("run", job, *ONE, "--keep-going", status=7).stdout)
    assert_right(summary)
    segfault, abort = summary["failed"]
    assert (segfault["trade_id"], abort["trade_id"]) == ("A0", "A1")
    assert segfault["message"].endswith("share.py:SHARE crashed its process with SIGSEGV")
    assert abort["message"].endswith("ended its process with exit status 9")


def test_a_shard_that_is_killed_for_its_size_is_split(tmp_path, command):
    job = brittle(tmp_path, {})
    (tmp_path / "signs/crowded").touch()
    done = command("run", job, *ONE)
    assert_right(json.loads(done.stdout))
    assert "a shard of A was priced in 4 parts" in warnings_of(done)


def test_a_trade_that_fills_a_workers_memory_is_named(tmp_path, command, dask):
    job = brittle(tmp_path, {"B": ["hog"]}, JOINED)
    dask[1]("--nanny", "--memory-limit", "1GB")
    (problem,) = json.loads(command("run", job, "--json", status=2).stdout)["problems"]
    assert "trade B0" in problem["message"]
    assert "more than a worker's 1.0 GB of memory" in problem["message"]


def test_a_stopped_worker_is_replaced_by_its_nanny(tmp_path, start, dask):
    faulty = Faulty(tmp_path, f'{JOINED}task_timeout = "15s"')
    faulty.will("wait")
    nanny = psutil.Process(dask[1]("--nanny").pid)
    client = start(COMMAND, "run", faulty.job, "--json")
    faulty.is_waiting()
    max(nanny.children(), key=lambda own: own.memory_info().rss).send_signal(signal.SIGSTOP)
    faulty.release()
    done = ended(client)
    assert_right(json.loads(done.stdout))
    assert "its work goes to another" in warnings_of(done)


def test_a_worker_that_a_dead_clients_task_blocks_is_replaced(tmp_path, start, command, dask):
    faulty = Faulty(tmp_path, f'{JOINED}task_timeout = "15s"')
    faulty.will("wait")
    dask[1]("--nanny")
    client = start(COMMAND, "run", faulty.job)
    faulty.is_waiting()
    client.kill()
    other = sample.write_job(
        tmp_path / "other",
        [sample.trade()],
        more=f'measures = ["imcc"]\n{JOINED}task_timeout = "15s"',
    )
    (other.parent / "scheduler.json").symlink_to(tmp_path / "scheduler.json")
    done = command("run", other, "--json")
    assert_right(json.loads(done.stdout), 100)
    assert "has begun no task" in warnings_of(done)


def test_a_worker_that_pauses_mid_run_is_replaced(tmp_path, command, dask):
    """Dask pauses it at 80% of its limit, and its nanny would end it only at 95%."""
    job = brittle(tmp_path, {"A": ["leak once"], "B": ["none"]}, JOINED)
    dask[1]("--nanny", "--memory-limit", "1.5GB")
    done = command("run", job, "--json")
    assert_right(json.loads(done.stdout), 87)
    assert "has paused at its memory limit" in warnings_of(done)


def test_workers_that_pause_at_their_memory_limit(tmp_path, command, dask):
    job = brittle(tmp_path, {}, f'{JOINED}task_timeout = "4s"\nworker_timeout = "8s"')
    dask[1]("--memory-limit", "10MB")
    assert "paused at its memory limit" in command("run", job, "--json", status=3).stdout


@pytest.mark.parametrize(
    ("setting", "status", "cause"),
    [
        ('worker_timeout = "10s"', 3, "has not answered for 10 s"),
        ('deadline = "14s"', 6, "deadline"),
    ],
)
def test_a_stopped_scheduler(tmp_path, start, dask, setting, status, cause):
    faulty, (scheduler, worker) = Faulty(tmp_path, JOINED + setting), dask
    faulty.will("wait")
    worker()
    until((tmp_path / "scheduler.json").exists)
    client = start(COMMAND, "run", faulty.job, "--json")
    faulty.is_waiting()
    scheduler.send_signal(signal.SIGSTOP)
    stopped = time.monotonic()
    assert cause in json.loads(ended(client, status).stdout)["error"]
    assert time.monotonic() - stopped < 45  # Dask's own patience is minutes


def test_the_compiler_switched_off_and_then_its_cache_truncated(tmp_path, command):
    job = brittle(tmp_path, {}, measures='["imcc"]')
    env = {"NUMBA_DISABLE_JIT": "1", "RISKGRID_CACHE": str(tmp_path / "cache")}
    assert_right(json.loads(command("run", job, *ONE, env=env).stdout))

    cached = list((tmp_path / "cache").rglob("*.nbc"))
    assert cached
    for file in cached:
        file.write_bytes(file.read_bytes()[:50])
    del env["NUMBA_DISABLE_JIT"]
    assert_right(json.loads(command("run", job, *ONE, "--store", "other", env=env).stdout))


def test_a_rebuilt_library_is_never_reused(tmp_path, command):
    job, package = brittle(tmp_path, {}), tmp_path / "house"
    package.mkdir()
    scale = 'float(Path(__file__).with_name("libpricer.so.1").read_text())'
    code = (
        (tmp_path / "share.py").read_text().replace("spot.at(levels)", f"{scale} * spot.at(levels)")
    )
    (package / "__init__.py").write_text(code)
    job.write_text(job.read_text().replace("share.py:", "house:"))
    for times in (1, 2):
        (package / "libpricer.so.1").write_text(str(times))
        done = command("run", job, *ONE, env={"PYTHONPATH": str(tmp_path)})
        assert_right(json.loads(done.stdout), 70 + 7 * times)


def test_the_historys_last_day_is_taken_unless_it_is_stale(tmp_path, command):
    job, past = brittle(tmp_path, {}), sample.history()
    moving = ("run", job, *ONE, "--as-of", "last-history-day")
    assert "the history is stale" in command(*moving, status=2).stdout
    dates = np.busday_offset(dt.date.today(), np.arange(1 - len(past), 1), roll="backward")
    past.with_columns(date=dates).write_csv(tmp_path / "history.csv")
    summary = json.loads(command(*moving).stdout)
    assert summary["as_of"] == str(dates[-1])
    assert_right(summary)
