"""What a batch scheduler relies on, each under the fault that threatens it."""

import json
import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import riskgrid
from tests import sample
from tests.commands import COMMAND, SCHEDULER, WORKER, ended, figures, logged, until
from tests.faults import Faulty, assert_right

ONE = ("--workers", 1, "--store", "store", "--json")


def undisturbed(faulty, scheduler):
    summary = riskgrid.run(
        faulty.job, store=faulty.job.with_name("calm"), scheduler=scheduler
    ).summary()
    assert_right(summary)
    return figures(summary)


def is_gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def test_a_worker_killed_mid_run_changes_no_bit(tmp_path, command, scheduler):
    faulty = Faulty(tmp_path, '[cluster]\nperformance_report = "dask.html"')
    faulty.will("die")
    done = command("run", faulty.job, *ONE)
    assert not (faulty.signs / "die").exists()
    assert "revalue_shards" in (tmp_path / "dask.html").read_text()
    assert figures(done) == undisturbed(faulty, scheduler)

    (timings,) = logged(done, "timings")
    assert {"reading", "planning", "revaluation", "aggregation", "storing"} <= {*timings["seconds"]}
    assert logged(done, "finished")[0]["exit_status"] == 0


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_stopped_client_leaves_no_process_and_resumes(
    tmp_path, start, command, scheduler, number, status
):
    faulty = Faulty(tmp_path)
    faulty.will("wait")
    client = start(COMMAND, "run", faulty.job, *ONE)
    faulty.is_waiting()
    family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
    listening = {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"}
    assert listening == {"127.0.0.1"}

    client.send_signal(number)
    stopped = ended(client, status)  # while its task still waits
    until(lambda: all(map(is_gone, family)))
    assert "imcc" not in stopped.stdout
    assert not riskgrid.runs(tmp_path / "store")["runs"]

    faulty.release()
    done = command("run", faulty.job, "--scheduler", scheduler, *ONE[2:])
    assert [(line["shards"], line["reused"]) for line in logged(done, "shards")] == [(3, 2)]
    assert figures(done) == undisturbed(faulty, scheduler)
    assert not any((tmp_path / "store/work").iterdir())


def test_a_killed_scheduler_is_a_fault_to_retry(tmp_path, start, command, scheduler):
    faulty = Faulty(tmp_path, '[cluster]\nscheduler_file = "scheduler.json"')
    faulty.will("wait")
    own = start(*SCHEDULER, "--port", 0, "--scheduler-file", "scheduler.json", quiet=True)
    start(*WORKER, "--scheduler-file", "scheduler.json", quiet=True)
    client = start(COMMAND, "run", faulty.job, *ONE[2:])
    faulty.is_waiting()
    own.kill()
    assert logged(ended(client, 3), "error")
    faulty.release()
    done = command("run", faulty.job, "--scheduler", scheduler, *ONE[2:])
    assert logged(done, "shards")[0]["reused"] >= 2
    assert_right(json.loads(done.stdout))


@pytest.mark.parametrize("step", ["record_files", "book_files", "seal", "Series.record"])
def test_a_client_killed_while_it_stores_never_leaves_half_a_run(tmp_path, start, scheduler, step):
    job = sample.write_job(tmp_path, [sample.trade()], more='series = "daily"')
    script = f"""
import os, riskgrid
from riskgrid.job import storing
from riskgrid.store import official, publish
owner = {{"seal": publish, "Series.record": official.Series}}.get({step!r}, storing)
setattr(owner, {step.split(".")[-1]!r}, lambda *_: os.kill(os.getpid(), 9))
riskgrid.run({str(job)!r}, store="store", scheduler={scheduler!r})
"""
    ended(start(COMMAND.with_name("python"), "-c", script), -9)
    before = riskgrid.runs(tmp_path / "store")
    assert len(before["runs"]) == (step == "Series.record") == 1 - len(before["unfinished"])
    run = riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler)
    assert run.summary()["bank"]["pv"] == 12_000
    assert [own["official"] for own in riskgrid.runs(tmp_path / "store")["runs"]] == [["daily"]]


def test_a_deadline_stops_the_run_and_the_wait_for_its_twin(
    tmp_path, start, command, scheduler, caplog
):
    faulty = Faulty(tmp_path)
    faulty.will("wait")
    where = ("--scheduler", scheduler, *ONE[2:])
    twin = start(COMMAND, "run", faulty.job, *where)
    faulty.is_waiting()
    with pytest.raises(riskgrid.DeadlineError), caplog.at_level("INFO", "riskgrid"):
        riskgrid.run(faulty.job, store=tmp_path / "store", scheduler=scheduler, deadline="12s")
    assert "Waiting for another run of this job" in caplog.text
    spared = riskgrid.prune(tmp_path / "store")
    assert spared["running"]
    assert not any(own["count"] for own in spared["freed"].values())
    late = command("run", faulty.job, *where[:2], "--deadline", "2s", status=6)
    assert "deadline" in logged(late, "error")[0]["message"]
    faulty.release()
    assert_right(json.loads(ended(twin).stdout))


def test_a_cluster_to_which_no_worker_comes(tmp_path):
    from riskgrid_cluster.connect import start_scheduler

    job = sample.write_job(tmp_path, [sample.trade()], more='[cluster]\nworker_timeout = "0.5s"')
    with (
        start_scheduler(None, host="127.0.0.1") as empty,
        pytest.raises(riskgrid.ClusterError, match=r"no worker arrived in 0\.5 s"),
    ):
        riskgrid.run(job, store=tmp_path, scheduler=empty.scheduler.address)


def test_a_worker_with_other_code_is_refused(tmp_path, start):
    from riskgrid_cluster.connect import start_scheduler

    other = tmp_path / "other/riskgrid"
    shutil.copytree(Path(riskgrid.__file__).parent, other)
    (other / "engine/task.py").write_text("raise SystemExit('never to be imported')")
    job = sample.write_job(tmp_path, [sample.trade()])
    with start_scheduler(None, host="127.0.0.1") as own:
        start(*WORKER, own.scheduler.address, env={"PYTHONPATH": str(other.parent)}, quiet=True)
        with pytest.raises(riskgrid.ClusterError, match="another version of riskgrid"):
            riskgrid.run(job, store=tmp_path, scheduler=own.scheduler.address)


def test_a_write_that_fails_part_way_gives_no_figure(tmp_path, command, scheduler):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))

    faulty, where = Faulty(tmp_path), ("--scheduler", scheduler, *ONE[2:])
    failed = command("run", faulty.job, *where, status=4, preexec_fn=small_files)
    assert "cannot write to the store" in json.loads(failed.stdout)["error"]
    assert not riskgrid.runs(tmp_path / "store")["runs"]
    assert_right(riskgrid.run(faulty.job, store=tmp_path / "store", scheduler=scheduler).summary())


def test_a_disk_that_fills_under_a_worker(tmp_path, start):
    if subprocess.run("unshare -rm mount -t tmpfs none .", shell=True, cwd=tmp_path).returncode:
        pytest.skip("this machine lets no test mount a small disk")
    faulty = Faulty(tmp_path)
    faulty.will("wait")
    run = f"{COMMAND} run job.toml --workers 1 --store store --json"
    script = f"""mkdir store; mount -t tmpfs -o size=8m none store
        {run} & until [ -e signs/waiting ]; do sleep 0.05; done
        cat /dev/zero > store/ballast 2> /dev/null; rm signs/wait; wait $!; [ $? = 4 ] || exit 1
        [ ! -e store/runs ] && rm store/ballast && {run} > repaired.json"""
    done = ended(start("unshare", "-rm", "sh", "-c", script))
    assert "No space left on device" in json.loads(done.stdout)["error"]
    assert [line["reused"] for line in logged(done, "shards")] == [0, 2]
    assert_right(json.loads((tmp_path / "repaired.json").read_text()))


def test_a_breach_has_its_own_status_and_the_run_is_whole(tmp_path, command, scheduler):
    # 12,000 of a share in bucket 8 weigh 50%, and default at 15% for want of a rating.
    (tmp_path / "limits.csv").write_text(
        "desk,measure,limit\nDesk,sa.total,6000\nBank,sa.drc,1800.01\n"
    )
    job = sample.write_job(tmp_path, [sample.trade()], more='limits = "limits.csv"')
    done = command("run", job, "--scheduler", scheduler, "--json", status=5)
    over, within = json.loads(done.stdout)["limits"]
    assert (over["value"], over["used"], over["breached"]) == pytest.approx((7800, 1.3, True))
    assert (within["desk"], within["breached"]) == ("bank", False)
    assert [line["measure"] for line in logged(done, "breach")] == ["sa.total"]
    assert "BREACH" in command("show", json.loads(done.stdout)["run"]).stdout


def test_text_logs_can_be_asked_for(tmp_path, command):
    done = command("verify", "absent", status=2, env={"RISKGRID_LOG": "text"})
    assert done.stderr == f"error: {tmp_path}{os.sep}absent: is not the folder of a run\n"


def test_a_long_shard_where_polars_has_several_threads(tmp_path, command):
    """Polars splits a table of over 16,384 rows, and then fails on a constant filter."""
    trades = [sample.trade(trade_id=str(k), quantity=1.0) for k in range(17_000)]
    job = sample.write_job(tmp_path, trades, more='measures = ["sa"]')
    done = command("run", job, "--json", env={"POLARS_MAX_THREADS": "2"})
    assert json.loads(done.stdout)["bank"]["pv"] == pytest.approx(17_000 * 120)


def test_a_finished_run_is_reused_from_a_read_only_store(tmp_path, start):
    job = sample.write_job(tmp_path, [sample.trade()], more='series = "daily"')
    first = riskgrid.run(job, store=tmp_path / "store").summary()
    mount = "mount --bind store store && mount -o remount,bind,ro store"
    if subprocess.run(["unshare", "-rm", "sh", "-c", mount], cwd=tmp_path).returncode:
        pytest.skip("this machine lets no test mount a folder read-only")
    run = ("unshare", "-rm", "sh", "-c", f"{mount} && {COMMAND} run job.toml --store store --json")
    assert json.loads(ended(start(*run)).stdout) == first

    sample.write_job(tmp_path, [sample.trade(quantity=1.0)], more='series = "daily"')
    assert "Read-only file system" in json.loads(ended(start(*run), 4).stdout)["error"]


def test_a_cluster_that_adapts_from_zero(tmp_path):
    from distributed import LocalCluster

    job = sample.write_job(tmp_path, [sample.trade()], more='[cluster]\nworker_timeout = "30s"')
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = {"threads_per_worker": 1, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **loopback, **workers) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        run = riskgrid.run(job, store=tmp_path, scheduler=cluster.scheduler_address)
    assert run.summary()["bank"]["pv"] == 12_000


@pytest.mark.parametrize("ending", ["deadline", "signal"])
def test_a_small_job_ends_on_time_in_the_middle_of_a_task(tmp_path, start, ending):
    (tmp_path / "sitecustomize.py").write_text(
        "import pathlib, time\nfrom riskgrid.engine import task\n"
        f"task._today = lambda *_: (pathlib.Path('{tmp_path}/busy').touch(), time.sleep(600))"
    )
    job = sample.write_job(tmp_path, [sample.trade()])
    more = ["--deadline", "15s"] if ending == "deadline" else []
    client = start(COMMAND, "run", job, *more, env={"PYTHONPATH": str(tmp_path)})
    if ending == "signal":
        until((tmp_path / "busy").exists)
        client.send_signal(signal.SIGTERM)
    ended(client, 6 if more else 143)


@pytest.mark.parametrize("arguments", [["columns", "--json"], ["buckets"], ["--help"]])
def test_a_full_disk_under_standard_output(arguments):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (8, False)
    assert "cannot write to standard output: No space left" in done.stderr


def test_a_full_disk_under_the_log_costs_nothing(tmp_path):
    arguments = [COMMAND, "run", sample.write_job(tmp_path, [sample.trade()]), "--json"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(arguments, cwd=tmp_path, stdout=subprocess.PIPE, stderr=full)
    assert (done.returncode, json.loads(done.stdout)["bank"]["pv"]) == (0, 12_000)
