"""A busy queue, by stand-ins for Slurm's commands that start real workers."""

import os
import re
import sys

import pytest

import riskgrid
from riskgrid_cluster import batch
from tests.faults import Faulty, assert_right

# Each submission takes the next word of `plan`, and the last word holds from then on.
SBATCH = """
import subprocess, sys, time
from pathlib import Path
here = Path(sys.argv[0]).parent
number, plan = len(list(here.glob("*.sh"))) + 1, (here / "plan").read_text().split()
(here / f"{number}.sh").write_text(Path(sys.argv[1]).read_text())
fate = plan[min(number, len(plan)) - 1]
if fate == "refuse":
    sys.exit("sbatch: error: QOSMaxSubmitJobPerUserLimit")
if fate != "die":
    wait = {"run": 0, "late": 12, "hold": 600}[fate]
    (here / f"{number}.state").write_text(f"{number} PD\\n")
    script = f"sleep {wait}; echo {number} R > {number}.state; sh {number}.sh"
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    job = subprocess.Popen(script, shell=True, cwd=here, start_new_session=True, **quiet)
    (here / f"{number}.pid").write_text(str(job.pid))
print("Submitted batch job", number)
"""
COMMANDS = {
    "sbatch": f"#!{sys.executable}\n{SBATCH}",
    "squeue": '#!/bin/sh\ncd "$(dirname "$0")"; cat *.state 2> /dev/null; true',
    "scancel": '#!/bin/bash\ncd "$(dirname "$0")"\n'
    "for n; do kill -KILL -- -$(cat $n.pid); rm $n.state; done",
}


@pytest.fixture
def run_with(tmp_path, monkeypatch):
    (queue := tmp_path / "queue").mkdir()
    for name, text in COMMANDS.items():
        (queue / name).write_text(text)
        (queue / name).chmod(0o700)
    monkeypatch.setenv("PATH", f"{queue}{os.pathsep}{os.environ['PATH']}")
    for name in ("LIST_SECONDS", "FIRST_PAUSE"):
        monkeypatch.setattr(batch, name, 0.2)

    def run(plan, more=""):
        (queue / "plan").write_text(plan)
        faulty = Faulty(tmp_path, f'[cluster]\nbatch = "slurm"\nhost = "127.0.0.1"\n{more}')
        return riskgrid.run(faulty.job, store=tmp_path / "store").summary()

    yield run
    assert not list(queue.glob("*.state"))


def test_refusals_and_a_job_that_dies_unheard_are_made_good(run_with, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "warn", (warnings := []).append)
    assert_right(run_with("refuse die refuse run"))
    assert "QOSMaxSubmitJobPerUserLimit; asking again" in warnings[0]
    assert "the job 2 ended before it connected" in warnings[1]
    scripts = (own.read_text() for own in (tmp_path / "queue").glob("*.sh"))
    lifetimes = {int(re.search(r"--lifetime (\d+)s", own)[1]) for own in scripts}
    assert len(lifetimes) == 4
    key = re.search(r"--tls-key (\S+)", (tmp_path / "queue/4.sh").read_text())[1]
    assert key.startswith(str(tmp_path / "riskgrid-logs"))
    assert not any((tmp_path / "riskgrid-logs").iterdir())
    assert 0.8 * 58 * 60 <= min(lifetimes) < max(lifetimes) == 58 * 60


def test_one_job_is_enough_while_the_rest_are_refused(run_with):
    assert_right(run_with("run refuse", "workers = 3"))


def test_time_in_the_queue_is_not_a_missing_worker(run_with):
    assert_right(run_with("late", 'worker_timeout = "10s"'))


@pytest.mark.parametrize(
    ("plan", "more", "message"),
    [
        ("refuse", 'worker_timeout = "1s"', "no worker arrived in 1 s; sbatch .*PerUserLimit"),
        ("die", "", "no worker's job lives to connect: the job 3 .* see .*riskgrid-logs"),
        ("hold", 'queue_timeout = "2s"', "waited in the queue for 2 s"),
    ],
)
def test_a_queue_that_gives_no_worker(run_with, plan, more, message):
    with pytest.raises(riskgrid.ClusterError, match=message):
        run_with(plan, more)
