import datetime as dt
from pathlib import Path

import pytest

import riskgrid
from riskgrid.job.file import read_job
from riskgrid.settings.cluster import Cluster
from tests import sample
from tests.certificates import issue, settings

REMOTE = 'scheduler = "tcp://grid.example:8786"'


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (REMOTE, "beyond loopback"),
        ('scheduler = "127.0.0.1.example:8786"', "beyond loopback"),
        ('scheduler = "gateway://127.0.0.1:1/a"', "each need the other"),
        ('scheduler = "tls://127.0.0.1:1"', "each need the other"),
        ('scheduler = "tcp://me:hunter2@127.0.0.1:1"', "no user name or password"),
        ('tls = {ca = "a", certificate = "b", key = "hunter2"}', "three PEM files"),
        ('tls = "hunter2"', "cluster.tls"),
        (f'{REMOTE}\nbatch = "sge"', "give one of batch and scheduler"),
        ('queue = "night"', "no use without cluster.batch"),
        ('batch = "lsf"\nwalltime = "1m"', "shorter than cluster.walltime"),
        ('batch = "lsf"\nworkers = 2\nmin_workers = 3', "more than cluster.workers"),
        ('worker_timeout = "soon"', "not a duration"),
        ("deadline = 06:30:00", "or a moment"),
        ('deadline = "06:30:00"', "or a moment"),
    ],
)
def test_settings_that_are_refused_before_any_connection(problems, settings, message):
    ((*_, found),) = problems([sample.trade()], more=f"[cluster]\n{settings}")
    assert message in found
    assert "hunter2" not in found


def test_a_job_may_opt_out_of_tls(tmp_path):
    job = sample.write_job(tmp_path, [sample.trade()], more=f"[cluster]\n{REMOTE}\ninsecure = true")
    assert riskgrid.check(job)["trades"]["total"] == 1


@pytest.mark.parametrize("text", ["90m", "1.5h", "01:30:00", 5400])
def test_durations(text):
    assert Cluster(walltime=text).walltime == dt.timedelta(minutes=90)


def test_a_deadline_in_the_past_stops_before_any_work(tmp_path):
    job = sample.write_job(
        tmp_path, [sample.trade()], more="cluster.deadline = 2020-01-01T06:30:00Z"
    )
    with pytest.raises(riskgrid.DeadlineError):
        riskgrid.run(job, store=tmp_path / "store")
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize("name", ["slurm", "kubernetes"])
def test_the_examples_for_deployment_are_valid_settings(tmp_path, name):
    example = Path(__file__).parents[2] / f"cluster/deploy/{name}.toml"
    job, _ = read_job(sample.write_job(tmp_path, [sample.trade()], more=example.read_text()))
    assert job.cluster.tls or job.cluster.batch


@pytest.mark.parametrize("scheme", ["tls", "wss", "gateway"])
def test_every_encrypted_scheme_takes_tls(tmp_path, scheme):
    more = f'cluster.scheduler = "{scheme}://grid.example:1"\n{settings(issue(tmp_path / "tls"))}'
    job = sample.write_job(tmp_path, [sample.trade()], more=more)
    assert riskgrid.check(job)["trades"]["total"] == 1
