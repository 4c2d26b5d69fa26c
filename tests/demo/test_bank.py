import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from scipy.stats import kurtosis

import riskgrid
from riskgrid.demo.bank import write_bank
from tests import exotics
from tests.terms import TRADED

SMALL = {"issuers": 60, "shares": 40}


def test_the_demo_looks_like_a_bank(tmp_path, scheduler):
    options = ["--json", "--scheduler", scheduler]
    done = subprocess.run(
        [sys.executable, "-m", "riskgrid", "demo", tmp_path, *options],
        capture_output=True,
        text=True,
    )
    assert "synthetic" in done.stderr
    summary = json.loads(done.stdout)
    assert summary["warnings"] == []
    assert (summary["trades"]["total"], len(summary["desks"])) == (1000, 20)
    bank, zones = summary["bank"], [desk["zone"] for desk in summary["desks"].values()]
    assert (zones.count("amber"), zones.count("red")) == (1, 1)
    assert min(bank["ses"], bank["drc"], bank["capital"], bank["monte_carlo"]["imcc"]) > 0
    assert bank["incomplete"] == []
    days = pl.read_csv(tmp_path / "backtest.csv").filter(desk="bank")
    assert days["var_99"].n_unique() > 1
    assert days["var_99"][-1] == pytest.approx(bank["var_99"], rel=0.2)
    assert "Change since 2025-12-29" in (tmp_path / "report.html").read_text()
    assert summary["stress_window"]["start"] < "2008-11-03" < summary["stress_window"]["end"]
    assert summary["bank"]["imcc"] < sum(desk["imcc"] for desk in summary["desks"].values())

    history = pl.read_parquet(tmp_path / "history.parquet")
    assert history.width > 2000
    assert kurtosis(np.diff(np.log(history["EQ/INDEX_USD"]))) > 3
    swaps = pl.read_csv(tmp_path / "trades.csv", infer_schema_length=None).filter(
        desk="USD Swaps", type="swap"
    )
    assert abs(swaps["quantity"].sum()) < 0.03 * swaps["quantity"].abs().sum()


def test_a_larger_bank_has_every_product(tmp_path):
    report = riskgrid.check(write_bank(tmp_path, 3000, 1))
    every = {*TRADED, *(own["type"] for own in exotics.book())}
    assert ({*report["trades"]["by_type"]}, report["warnings"]) == (every - {"cms_leg"}, [])


def test_a_seed_fixes_the_bank(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        write_bank(tmp_path / name, 300, seed, **SMALL)
    for file in ("trades.csv", "history.parquet"):
        a, b, c = ((tmp_path / name / file).read_bytes() for name in "abc")
        assert a == b != c


@pytest.mark.parametrize("trades", [1, 7, 101])
def test_small_banks_are_valid(tmp_path, trades):
    assert riskgrid.check(write_bank(tmp_path, trades, 1, **SMALL))["trades"]["total"] == trades


def test_a_users_files_are_never_overwritten(tmp_path):
    (tmp_path / "trades.csv").write_text("mine")
    with pytest.raises(riskgrid.InputError, match="left alone"):
        write_bank(tmp_path, 10, 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
