import numpy as np
import openpyxl
import polars as pl
import pytest

import riskgrid
from tests.banks import write_bank
from tests.crif import jtd, row, write_crif
from tests.sample import bond, history, trade

DATES = history()["date"]
TRADES = [
    trade(desk="A"),
    trade(trade_id="T2", desk="A", quantity=-40.0),
    bond(trade_id="T3", desk="B"),
    trade("commodity", trade_id="T4", desk="C", underlying="OIL", residual_risk="other"),
]


def cells(run, name, column):
    return dict(run.template(name)["row", column].rows())


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    """Imported days, two official ones at the last quarter's end, and today's."""
    folder, days = tmp_path_factory.mktemp("quarter"), DATES[-100:-1]
    past = pl.DataFrame({"date": days, "imcc": np.arange(99.0), "ses": 1.0, "drc": 2.0})
    job = write_bank(folder, TRADES, tables={"past": past.write_csv()})
    riskgrid.run(job, store=folder / "store", as_of="2023-12-29")
    return riskgrid.run(job, store=folder / "store"), riskgrid.run(
        job, store=folder / "store", as_of="2023-12-29"
    )


def test_mr2_follows_its_own_formulas_to_the_runs_capital(quarter):
    (run, before), table = quarter, quarter[0].template("MR2")
    a, b, f = ({int(k): x for k, x in table["row", own].rows()} for own in "abf")
    bank = run.summary()["bank"]
    assert a[7] == pytest.approx(sum(a[n] for n in range(2, 7)))
    assert a[8] == pytest.approx((a[1] + a[7]) / 2)
    multiplier = bank["backtest"]["multiplier"]
    modelled = max(a[8] + a[9], multiplier * b[8] + b[9]) + max(a[10], b[10]) + a[11]
    assert a[12] == pytest.approx(modelled)
    assert a[16] == bank["capital"] == pytest.approx(min(a[12] + a[13], a[15]) + max(0, a[14]))
    assert (f[8], f[16]) == tuple(before.summary()["bank"][key] for key in ("imcc", "capital"))
    assert table.filter(row="8")["d"].item() == 40  # the oldest of the 59 imported days
    assert b[1] is None
    assert "b, c, d: it has 2 of its 60 days" in table["note"][0]


def test_mr1_is_of_the_desks_outside_the_model(quarter):
    found = cells(quarter[0], "MR1", "a")
    assert (found["3"], found["11"]) == pytest.approx((0.35 * 7800, 7.8))
    assert found["12"] == pytest.approx(cells(quarter[0], "MR2", "a")["13"])
    assert found["12"] == pytest.approx(0.35 * 7800 + 7.8)


def test_c91_is_of_every_desk(run_job, tmp_path):
    write_crif(tmp_path / "crif.csv", [jtd("X", -500), row("EQ_DELTA", "X", 8, "", "", -100)])
    run = run_job(TRADES[:2], more='measures = ["sa"]\ncrif = "../crif.csv"')
    rows = {own["row"]: own for own in run.template("C 91.00").to_dicts()}
    assert [rows["0060"][n] for n in ("0010", "0020", "0030")] == pytest.approx([7200, -100, 7100])
    assert [rows["0090"][n] for n in ("0160", "0170")] == pytest.approx([12000, -4800 - 500])
    sa = run.summary()["bank"]["sa"]
    assert [rows["0010"][n] for n in ("0070", "0110", "0150")] == pytest.approx(
        [*sa["sbm"].values()]
    )
    assert [rows["0010"][n] for n in ("0190", "0200")] == pytest.approx(
        [sa["total"], 12.5 * sa["total"]]
    )
    assert cells(run, "MR1", "a")["12"] == pytest.approx(sa["total"])
    assert run.template("MR2")["note"].unique().to_list() == [
        "imcc is not among the measures. Add it, or leave out the job's key measures"
    ]


def test_mr3_splits_the_simplified_charge(run_job):
    call = trade(
        "equity_option", underlying="BIG", maturity="2025-01-15", strike=100, call_put="call"
    )
    more = 'rules = "basel-2019-simplified"\nstandardised.options = "delta-plus"'
    run = run_job([call | {"quantity": -100.0}, TRADES[3]], more=more)
    table = run.template("MR3")
    assert table.filter(row="3")["a"].item() == pytest.approx(1.9 * 0.18 * 7800, rel=0.2)
    assert sum(table.filter(row="6")["a", "b", "c", "d"].row(0)) == pytest.approx(
        run.summary()["bank"]["capital"]
    )
    assert table.filter(row="2")["c"].item() > 0
    assert run.template("MR1")["a"].count() == 0


def test_the_command_and_the_workbook(quarter, command_here, tmp_path):
    done = command_here("show", quarter[0].path, "--table", "MR2")
    assert done.stdout.startswith("row,item,a,b,c")
    book = openpyxl.load_workbook(quarter[0].report(tmp_path / "r.xlsx")[0])
    assert {"MR1", "MR2", "MR3", "C91"} <= {*book.sheetnames}
    assert book["MR2"]["C17"].value == pytest.approx(quarter[0].summary()["bank"]["capital"])
