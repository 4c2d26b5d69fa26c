"""Through the installed command."""

import json
import os
import pty
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests import sample
from tests.commands import COMMAND


def test_run_then_show_pv_and_verify(command, tmp_path):
    job = sample.write_job(tmp_path / "in", [sample.trade(desk="[bold]\x1b[2J")])
    summary = json.loads(command("run", job, "--json").stdout)
    run = Path(summary["run"])
    assert run.parent == tmp_path / "riskgrid-store" / "runs"
    table = command("show", run).stdout
    assert f"{round(summary['bank']['imcc']):,}" in table
    assert r"[bold]\x1b[2J" in table
    assert command("pv", run).stdout == "trade_id,pv\nT1,12000.0\n"
    assert "is intact" in command("verify", run).stdout
    (run / "es/c/0/0/0").unlink()
    assert "es/c/0/0/0 is missing" in command("verify", run, status=4).stderr


def test_crif_out_and_sa_back_in_without_dask_or_numba(command, tmp_path):
    job = sample.write_job(tmp_path / "in", [sample.trade()], more='measures = ["sa"]')
    run = json.loads(command("run", job, "--json").stdout)["run"]
    (tmp_path / "crif.csv").write_text(command("crif", run).stdout)
    options = ["sa", "crif.csv", "--as-of", str(sample.AS_OF), "--currency", "USD"]
    assert json.loads(command(*options, "--json").stdout)["desks"]["Desk"]["sa"][
        "total"
    ] == pytest.approx(6000 + 1800)
    assert (
        command(*options, "--table", "buckets").stdout
        == command("show", run, "--table", "buckets").stdout
    )
    assert "not such as EURUSD=1.08" in command(*options, "--fx", "EURUSD", status=2).stderr
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "riskgrid", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "7,800" in done.stdout
    assert not {"dask", "numba"} & set(done.stderr.split())


def test_check_writes_nothing(command, tmp_path):
    job = sample.write_job(
        tmp_path / "in", [sample.trade()], past=sample.with_cells("EQ/BIG", [99], None)
    )
    assert "1 empty cells filled" in command("check", job).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_bad_input_exits_2_and_writes_nothing(command, tmp_path):
    job = sample.write_job(tmp_path / "in", [sample.trade(quantity="x"), sample.trade("y")])
    done = command("run", job, "--json", status=2)
    assert "trades.csv, row 2, column quantity: 'x' is not a finite number" in done.stderr
    assert len(json.loads(done.stdout)["problems"]) == 3
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_a_scheduler_that_is_not_there_exits_3(command, tmp_path):
    job = sample.write_job(tmp_path, [sample.trade()])
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "cannot reach" in command("run", job, "--scheduler", address, status=3).stderr


def test_a_store_that_cannot_be_written_exits_4(command, tmp_path):
    job = sample.write_job(tmp_path, [sample.trade()])
    assert "cannot write to the store" in command("run", job, "--store", job, status=4).stderr


def test_a_terminal_gets_a_progress_bar_and_json_stays_clean(tmp_path, scheduler):
    job = sample.write_job(tmp_path, [sample.trade()])
    screen, terminal = pty.openpty()
    arguments = [COMMAND, "run", job, "--json", "--scheduler", scheduler, "--store", tmp_path]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux tells that the other end has closed
            while more := os.read(screen, 4096):
                shown += more
        os.close(screen)
        assert json.loads(process.stdout.read())["bank"]["pv"] == 12_000
    assert b"100%" in shown
    assert b"remaining" in shown


def test_help_imports_neither_dask_nor_numba():
    arguments = [sys.executable, "-X", "importtime", "-m", "riskgrid", "run", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "scheduler" in done.stdout
    assert not {"dask", "numba", "polars"} & set(done.stderr.split())
