"""The two example plug-ins, on a cluster, beside QuantLib driven directly."""

import datetime as dt
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from distributed import LocalCluster

import riskgrid
from riskgrid.demo.bank import write_bank
from tests import sample
from tests.oracle import assets, capital, rates

EXAMPLES = Path(__file__).parents[2] / "examples" / "plugins"
GAP = {"underlying": "SMALL", "currency": "EUR", "maturity": dt.date(2025, 3, 1), "strike": 15.0}
BERMUDAN = {"start": dt.date(2025, 1, 31), "maturity": dt.date(2028, 1, 31), "strike": 0.003}


def plugins(name):
    return f'plugins = ["{EXAMPLES / name}.py:PRODUCT"]\n'


def oracle():
    return capital.Revaluation(sample.AS_OF, "USD", sample.levels(), sample.describe)


def test_the_numba_pricer_gets_expected_shortfall(run_job, monkeypatch):
    def gap_option(trade, market):
        payoff = ql.GapPayoff(assets.SIDES[trade["call_put"]], trade["trigger"], trade["strike"])
        return assets.equity_option(trade, market, payoff)

    monkeypatch.setattr(assets, "gap_option", gap_option, raising=False)
    trades = [
        sample.trade("gap_option", trade_id=side, call_put=side, trigger=13.0, **GAP)
        for side in ("call", "put")
    ]
    start = sample.history()["date"][10]
    bank = run_job(trades, more=f"{plugins('gap_option')}[es]\nstress_start = {start}").summary()[
        "bank"
    ]
    pv, pnl = oracle().book(trades, range(10, 260))
    assert bank["pv"] == pytest.approx(pv, rel=1e-12)
    in_window = bank["imcc"] - bank["imcc_floor"]
    assert in_window == pytest.approx(capital.imcc(capital.liquidity_adjusted(pnl)), rel=1e-10)


def bermudan_swaption(trade, market):
    curve, time = market.yields("IR/JPY"), ql.Actual365Fixed()
    dates = [ql.Date(31, 1, year) for year in range(2025, 2029)]
    index = ql.IborIndex(
        "plain",
        ql.Period("1Y"),
        0,
        ql.JPYCurrency(),
        ql.NullCalendar(),
        ql.Unadjusted,
        False,
        time,
        curve,
    )
    schedule, sigma = ql.Schedule(dates), market.point("IRVOL/JPY")
    swap = ql.VanillaSwap(
        ql.Swap.Payer, 1.0, schedule, trade["strike"], time, schedule, index, 0.0, time
    )
    option = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))

    def value():
        option.setPricingEngine(ql.TreeSwaptionEngine(ql.HullWhite(curve, 0.05, sigma.value()), 40))
        return option.NPV()

    return market.sized(value, trade)


def test_the_quantlib_pricer_is_safe_on_a_worker_with_several_threads(tmp_path, monkeypatch):
    monkeypatch.setattr(rates, "bermudan_swaption", bermudan_swaption, raising=False)
    past = sample.history().rename({"IRVOL/EUR/1Y": "IRVOL/JPY/1Y"})
    terms = BERMUDAN | {"currency": "JPY", "call_put": "call", "mean_reversion": 0.05}
    trades = [
        sample.trade("bermudan_swaption", trade_id=d, desk=d, quantity=1e9, **terms) for d in "ABC"
    ]
    job = sample.write_job(
        tmp_path, trades, past=past, more=f'measures = ["var"]\n{plugins("bermudan_swaption")}'
    )

    elsewhere = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2001)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=3, processes=False, **local) as cluster:
        results = riskgrid.run(job, store=tmp_path, scheduler=cluster.scheduler_address).results
    assert ql.Settings.instance().evaluationDate == elsewhere

    plain = capital.Revaluation(
        sample.AS_OF, "USD", sample.levels(past), lambda f: (10, f[:3] != "IR/", True)
    )
    np.testing.assert_allclose(results["one_day_pnl"], [plain.one_day(trades[:1])] * 3, atol=1e-6)


def test_the_example_job_runs_from_the_command_line(tmp_path):
    write_bank(tmp_path / "riskgrid-demo", 1, seed=1, issuers=12, shares=8)
    job = shutil.copytree(EXAMPLES, tmp_path / "examples/plugins") / "job.toml"
    done = subprocess.run(
        [sys.executable, "-m", "riskgrid", "run", job], cwd=tmp_path, capture_output=True, text=True
    )
    assert "Exotics" in done.stdout, done.stderr
