"""Against a real Slurm, which `make test-slurm` starts."""

import json
import signal
import subprocess

import pytest

import riskgrid
from tests.certificates import issue, settings
from tests.commands import COMMAND, ended, logged, until
from tests.faults import Faulty, assert_right

pytestmark = pytest.mark.slurm
SLURM = '[cluster]\nbatch = "slurm"\nhost = "127.0.0.1"\nmemory = "2GB"\n'


def queue(folder):
    """The states of the jobs that were submitted from this folder, by number."""
    listed = subprocess.run(
        ["squeue", "-h", "-o", "%A %T %Z"], capture_output=True, text=True, check=True
    )
    jobs = (line.split(maxsplit=2) for line in listed.stdout.splitlines())
    return {number: state for number, state, where in jobs if where == str(folder)}


def test_submit_a_run_on_adaptive_workers_over_tls(tmp_path, command):
    more = f"{SLURM}workers = 2\ncores = 2\nmin_workers = 0\n{settings(issue(tmp_path / 'tls'))}"
    faulty, store = Faulty(tmp_path, more), tmp_path / "riskgrid-store"
    faulty.will("wait")
    submitted = json.loads(command("submit", faulty.job, "--json").stdout)
    faulty.is_waiting()
    running = riskgrid.status(submitted["submission"], store=store)
    assert (running["state"], running["stage"]) == ("running", "revaluation")
    assert len(queue(tmp_path)) == 2
    faulty.release()
    until(lambda: not queue(tmp_path))
    status = json.loads(command("status", submitted["batch_job"], "--json").stdout)
    assert (status["state"], status["exit_status"]) == ("done", 0)
    assert_right(riskgrid.Run(status["run"]).summary())
    assert status["run"] in command("runs").stdout


def test_a_worker_retires_before_its_walltime_and_is_replaced(tmp_path, start):
    faulty = Faulty(tmp_path, f'{SLURM}walltime = "60s"\nretire_before = "48s"')
    faulty.will("wait")
    client = start(COMMAND, "run", faulty.job, "--json")
    faulty.is_waiting()
    (first,) = queue(tmp_path)
    until(lambda: queue(tmp_path).keys() - {first}, seconds=40)
    faulty.release()
    assert_right(json.loads(ended(client).stdout))
    until(lambda: not queue(tmp_path))


def test_sigterm_cancels_running_and_queued_jobs(tmp_path, start):
    faulty = Faulty(tmp_path, f'{SLURM}workers = 3\ndirectives = ["--licenses=seat"]')
    faulty.will("wait")
    client = start(COMMAND, "run", faulty.job)
    faulty.is_waiting()
    assert sorted(queue(tmp_path).values()) == ["PENDING", "PENDING", "RUNNING"]
    client.send_signal(signal.SIGTERM)
    ended(client, 143)
    assert set(queue(tmp_path).values()) <= {"COMPLETING"}
    until(lambda: not queue(tmp_path))


def test_jobs_that_never_start_time_out_and_are_cancelled(tmp_path, command):
    faulty = Faulty(tmp_path, f'{SLURM}directives = ["--hold"]\nqueue_timeout = "2s"')
    assert "in the queue" in logged(command("run", faulty.job, status=3), "error")[0]["message"]
    assert not queue(tmp_path)


def test_logs_in_a_folder_with_a_space_and_a_job_that_dies_at_its_start(tmp_path, command):
    prologue = 'prologue = ["[ -e tried ] || { touch tried; echo no module >&2; exit 1; }"]'
    faulty = Faulty(tmp_path, f'{SLURM}logs = "night logs"\n{prologue}')
    done = command("run", faulty.job, "--json")
    assert_right(json.loads(done.stdout))
    assert "ended before it connected" in logged(done, "warning")[0]["message"]
    assert any("no module" in own.read_text() for own in (tmp_path / "night logs").glob("*.err"))


def test_a_submitted_run_reports_its_bad_input(tmp_path, command):
    faulty = Faulty(tmp_path, SLURM)
    (tmp_path / "trades.csv").unlink()
    command("submit", faulty.job, "--workers", 1)
    until(lambda: not queue(tmp_path))
    shown = command("status").stdout
    assert all(text in shown for text in ("failed", "Exit status: 2", "trades.csv: cannot be read"))
