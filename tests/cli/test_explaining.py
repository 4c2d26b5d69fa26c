import json

import polars as pl
import pytest

import riskgrid
from tests.banks import write_bank
from tests.commands import call_here
from tests.names import NAMES
from tests.sample import trade


def test_through_the_installed_command(run_job, command, tmp_path):
    run = run_job([trade()])
    pl.DataFrame([trade(trade_id="T2", quantity=50.0)]).write_csv(tmp_path / "more.csv")
    bank = run.summary()["bank"]
    (found,) = json.loads(command("explain", run.path, "--by", "trade", "--json").stdout)[
        "contributions"
    ]
    assert (found["trade_id"], found["imcc"], found["sa"]) == (
        "T1",
        pytest.approx(bank["imcc"]),
        pytest.approx(7800),
    )
    found = json.loads(command("what-if", run.path, "--add", "more.csv", "--json").stdout)
    assert found["before"]["bank"] == bank
    assert found["after"]["desks"]["Desk"]["imcc"] == pytest.approx(1.5 * bank["imcc"])


def test_long_tables_are_the_same_document(run_job, command_here, monkeypatch):
    names = [*NAMES, 'a "quoted\\n" name']
    run = run_job([trade(trade_id=name, quantity=0.1 * k) for k, name in enumerate(names, 1)])
    for module in ("explaining", "outcome"):
        monkeypatch.setattr(f"riskgrid.cli.{module}.MOST_INDENTED", 2)
    text = command_here("explain", run.path, "--by", "trade", "--json").stdout
    assert json.loads(text) == run.explain("trade").summary()
    assert text.isascii()
    assert text.count('\n{"trade_id"') == len(names)


def test_what_a_person_reads(tmp_path, scheduler):
    names = [*NAMES, "bell\x07\x1b[2J"]
    trades = [trade(trade_id=f"T{i}", desk=name) for i, name in enumerate(names)]
    job = write_bank(tmp_path, trades, tables={"desks": "desk\n" + "\n".join(names)})
    path = str(riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler).path)

    def shown(*arguments, status=0):
        return call_here(tmp_path, *arguments, status=status).stdout

    for arguments in (["explain", path], ["what-if", path, "--rank-desks"], ["diff", path, path]):
        text = shown(*arguments)
        assert all(name in text for name in (*NAMES, r"bell\x07\x1b[2J"))
    assert "15,600" in shown("what-if", path, "--resize", "T0=200", "--move", "T1=金利デスク")
    assert "\nT1,'=1+1," in shown("explain", path, "--by", "trade", "--table", "contributions")
    assert shown("report", path, "--output", str(tmp_path / "r.html"), "--no-trades").endswith(
        "r.html\n"
    )
    shown("what-if", path, status=2)
    shown("what-if", path, "--resize", "T0=lots", status=2)
