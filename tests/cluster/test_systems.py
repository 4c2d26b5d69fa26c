"""The job scripts of each batch system. Only Slurm's are ever run (see test_slurm.py)."""

import asyncio
import os
import shlex
from pathlib import Path

import pytest
import yaml

import riskgrid
from riskgrid.job.file import read_job
from riskgrid_cluster import systems
from riskgrid_cluster.settings import Tls
from tests import sample

SETTINGS = """[cluster]
batch = "{}"
insecure = true
workers = 8
cores = 4
memory = "16GiB"
walltime = "90m"
queue = "night"
account = "risk"
interface = "ib0"
directives = ["-x own"]
prologue = ["module load python"]
client = {{cores = 3, walltime = "5h"}}
"""
HEADERS = {
    "slurm": ("#SBATCH", "-p night", "-A risk", "--cpus-per-task=4", "--mem=16G", "-t 01:30:00"),
    "pbs": (
        "#PBS",
        "-q night",
        "-A risk",
        "-l select=1:ncpus=4:mem=16GB",
        "-V",
        "-l walltime=01:30:00",
    ),
    "lsf": ("#BSUB", "-q night", '-P "risk"', "-n 4", "-W 01:30"),
    "sge": ("#$", "-q night", "-P risk", "-V", "-S /bin/bash", "-l h_rt=01:30:00"),
}
# What each system prints for a new job, and for a list of jobs.
REPLIES = {
    "pbs": {"qsub": "90 hours of your quota are left\n4711.server", "qselect": "4711.server"},
    "lsf": {
        "bsub": "Memory reservation is (MB): 8000\nJob <4711> is submitted to queue <night>.",
        "bjobs": "4711 PEND",
    },
    "slurm": {"sbatch": "2 licences left\nSubmitted batch job 4711", "squeue": "4711 PD"},
    "sge": {
        "qsub": 'Your job 4711 ("riskgrid") has been submitted',
        "qstat": "job-ID\n--\n  4711 0.5",
    },
}


@pytest.mark.parametrize("system", HEADERS)
def test_scripts(tmp_path, system):
    path = sample.write_job(tmp_path / "a b", [sample.trade()], more=SETTINGS.format(system))
    batch, (mark, *wanted) = read_job(path)[0].cluster.beside(path).worker_jobs(), HEADERS[system]
    tls = Tls("/a b/ca.pem", "/own.pem", "/own.key")
    lines = systems.worker_job(batch, "tls://grid.example:1", "job0", tls).job_script().splitlines()
    assert {*(f"{mark} {x}" for x in (*wanted, "-x own")), "module load python"} <= set(lines)
    outputs = [
        shlex.split(own)[2:] for own in lines if own.startswith((f"{mark} -e", f"{mark} -o"))
    ]
    assert [file.rpartition("/")[0] for (file,) in outputs] == [f"{path.parent}/riskgrid-logs"] * 2
    words = shlex.split(lines[-1])
    after = dict(zip(words, words[1:], strict=False))  # noqa: RUF007
    assert (after["--nworkers"], after["--nthreads"], after["--interface"]) == ("4", "1", "ib0")
    assert (after["--lifetime"], after["--tls-ca-file"]) == (f"{88 * 60}s", "/a b/ca.pem")

    script = riskgrid.submit(path, store=tmp_path / "store", dry_run=True)["script"]
    assert f"{mark} {wanted[-1].replace('01:30', '05:00')}" in script.splitlines()
    assert shlex.split(script.splitlines()[-1])[2:6] == ["-m", "riskgrid", "run", str(path)]
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize("system", REPLIES)
def test_submit_and_status_against_stand_in_commands(tmp_path, monkeypatch, system):
    def answer(name, text, status=0):
        (tmp_path / name).write_text(
            f"#!/bin/sh\necho {shlex.quote(text)} >&{1 + status}\nexit {status}"
        )
        (tmp_path / name).chmod(0o700)

    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    path = sample.write_job(tmp_path, [sample.trade()], more=SETTINGS.format(system))
    (submits, _), (lists, _) = REPLIES[system].items()
    for name, text in REPLIES[system].items():
        answer(name, text)

    async def as_in_jupyter():
        return riskgrid.submit(path, store=tmp_path)

    assert asyncio.run(as_in_jupyter())["batch_job"] == "4711"
    assert riskgrid.status("4711", store=tmp_path)["state"] == "queued"
    answer(lists, "")
    assert riskgrid.status(store=tmp_path)["state"] == "lost"
    answer(submits, "no such queue", status=1)
    with pytest.raises(riskgrid.ClusterError, match="no such queue"):
        riskgrid.submit(path, store=tmp_path)
    assert len(list((tmp_path / "submissions").iterdir())) == 1


def test_every_state_of_pbs(tmp_path, monkeypatch):
    """The stand-in has a job in each state that OpenPBS's manual lists, numbered by its letter."""
    script = 'for s in $(echo $2 | fold -w1); do printf "%d.server\\n" "\'$s"; done'
    (tmp_path / "qselect").write_text(f"#!/bin/sh\n{script}")
    (tmp_path / "qselect").chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    jobs = systems.active_jobs("pbs", "me", [systems.JobId("1")])
    found = {chr(int(job.number)): is_queued for job, is_queued in jobs.items()}
    assert found == dict.fromkeys("HQTW", True) | dict.fromkeys("BERSU", False)


def test_the_nightly_job_on_kubernetes():
    text = (Path(__file__).parents[2] / "cluster/deploy/kubernetes.yaml").read_text()
    *_, cron = documents = list(yaml.safe_load_all(text))
    job = cron["spec"]["jobTemplate"]["spec"]
    assert cron["spec"]["concurrencyPolicy"] == "Forbid"
    assert job["podFailurePolicy"]["rules"][-1]["onExitCodes"]["values"] == [1, 2, 5, 6, 7]
    assert job["podFailurePolicy"]["rules"][0]["onPodConditions"][0]["status"] == "True"
    assert "--as-of=last-history-day" in job["template"]["spec"]["containers"][0]["args"]
    pods = [own["spec"]["template"] for own in documents[1:-1]] + [job["template"]]
    assert all(own["spec"]["containers"][0]["resources"]["limits"]["memory"] for own in pods)


@pytest.mark.parametrize(
    ("system", "reply", "queue", "cancelled", "listed"),
    [
        (
            "slurm",
            "Submitted batch job 7 on cluster far",
            "q",
            "--clusters=far 7",
            "--clusters=far",
        ),
        ("slurm", "7;far", "q", "--clusters=far 7", "--all"),
        ("pbs", "7.far", "q@far", "7@far", "-q @far"),
    ],
)
def test_a_job_is_sought_and_cancelled_on_the_cluster_that_took_it(
    tmp_path, monkeypatch, system, reply, queue, cancelled, listed
):
    for name in ("sbatch", "scancel", "squeue", "qsub", "qdel", "qselect"):
        answer = reply if name in ("sbatch", "qsub") else "CLUSTER: far\n7 PD"
        script = f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\nenv > {tmp_path}/{name}.env'
        (tmp_path / name).write_text(f"{script}\necho {shlex.quote(answer)}")
        (tmp_path / name).chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter2")
    more = f'[cluster]\nbatch = "{system}"\nqueue = "{queue}"'
    record = riskgrid.submit(sample.write_job(tmp_path, [], more=more), store=tmp_path)
    assert riskgrid.status(store=tmp_path)["state"] == "queued"
    systems.cancel(system, [systems.JobId(record["batch_job"], record["batch_cluster"])])
    *_, listing, cancelling = (tmp_path / "calls").read_text().splitlines()
    assert (cancelling, listed in listing) == (cancelled, True)
    seen = (tmp_path / f"{systems.SYSTEMS[system].submit}.env").read_text()
    assert ("hunter2" in seen) == (system == "slurm")


@pytest.mark.parametrize("system", HEADERS)
@pytest.mark.parametrize(
    ("folder", "setting", "store"),
    [
        ("a\ntouch marker", "", "store"),
        ("a\n#$ -M me", 'logs = "/logs"', "store"),
        ('a" --wrap="x', "", "store"),
        ("a", 'python = "python\\ntouch marker"', "store"),
        ("a", "account = 'a\" -E \"x'", "store"),
        ("a", "", "store\n#$ -M me"),
    ],
)
def test_no_name_or_path_becomes_a_line_or_a_directive(tmp_path, system, folder, setting, store):
    path = sample.write_job(tmp_path / folder, [], more=f'[cluster]\nbatch = "{system}"\n{setting}')
    with pytest.raises(riskgrid.InputError, match=r"batch (script|system's directive)"):
        riskgrid.submit(path, store=tmp_path / store, workers=1, dry_run=True)
