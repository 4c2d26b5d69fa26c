"""Whole runs beside the plain QuantLib version."""

import json

import numpy as np
import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.oracle import capital
from tests.terms import TERMS, random_trades

OVERRIDES = """
[es.horizons.B]
equity = 40
"IR/USD/5Y" = 60
"""


def floor_on_desk_b(factor):
    return 60 if factor == "IR/USD/5Y" else 40 if factor.startswith(("EQ", "DIV", "REPO")) else 0


def for_a_polish_bank(factor):
    horizon, *rest = sample.describe(factor)
    return 10 if factor.startswith("IR/PLN") else horizon, *rest


@pytest.mark.parametrize(
    ("currency", "describe"), [("USD", sample.describe), ("PLN", for_a_polish_bank)]
)
def test_caps_overrides_reduced_set_search_and_var(run_job, currency, describe):
    trades = random_trades(TERMS, 2, seed=ord(currency[0]))
    summary = run_job(trades, currency=currency, more=OVERRIDES).summary()

    oracle = capital.Revaluation(
        sample.AS_OF, currency, sample.levels(), describe, sample.fixings()
    )
    floors, searched = {"A": lambda factor: 0, "B": floor_on_desk_b}, range(10, sample.ROWS)
    books = {desk: [trade for trade in trades if trade["desk"] == desk] for desk in floors}
    priced = {
        d: (*oracle.book(some, searched, floors[d]), oracle.one_day(some))
        for d, some in books.items()
    }
    bank = capital.add_up(pnl for _, pnl, _ in priced.values())
    by_window = [
        capital.imcc(capital.liquidity_adjusted(bank, i)) for i in range(len(searched) - 249)
    ]
    first = next(i for i, imcc in enumerate(by_window) if imcc >= max(by_window) * (1 - 1e-9))
    dates = sample.history()["date"]
    assert summary["stress_window"] == {
        "start": str(dates[10 + first]),
        "end": str(dates[259 + first]),
    }

    for desks, got in (("AB", summary["bank"]), *summary["desks"].items()):
        pvs, pnls, days = zip(*(priced[desk] for desk in desks), strict=True)
        es, worst = capital.liquidity_adjusted(capital.add_up(pnls), first), np.sort(sum(days))
        wanted = {"pv": sum(pvs), "imcc": capital.imcc(es), "es": es}
        assert_within(got, wanted | {"var_99": -worst[2], "var_975": -worst[6]})


def assert_within(got, wanted):
    if isinstance(wanted, dict):
        for key in wanted:
            assert_within(got[key], wanted[key])
    elif isinstance(wanted, str):
        assert got == wanted
    else:
        assert got == pytest.approx(wanted, rel=1e-9, abs=0)


def test_the_reference_book(reference_book, tmp_path, scheduler):
    run = riskgrid.run(reference_book / "job.toml", store=tmp_path, scheduler=scheduler)
    assert_within(run.summary(), json.loads((reference_book / "expected.json").read_text()))
    expected = pl.read_csv(reference_book / "expected-pv.csv")
    assert_within(dict(run.trades["trade_id", "pv"].rows()), dict(expected.rows()))


def test_a_given_window_is_used(run_job):
    start, levels = sample.history()["date"][25], sample.levels()["EQ/BIG"]
    summary = run_job([sample.trade()], more=f"[es]\nstress_start = {start}").summary()
    pnl = 100 * 120 * (levels[25:275] / levels[15:265] - 1)
    assert summary["stress_window"]["start"] == str(start)
    assert summary["bank"]["imcc"] == pytest.approx(capital.shortfall(pnl), rel=1e-12)


def test_risk_outside_the_reduced_set_alone_is_charged_with_a_warning(run_job):
    factors = [{"factor": "EQ/BIG", "bucket": "8", "reduced": "no"}]
    summary = run_job([sample.trade()], factors=factors).summary()
    levels = sample.levels()["EQ/BIG"]
    pnl = 100 * 120 * (levels[-250:] / levels[-260:-10] - 1)
    assert summary["bank"]["imcc"] == pytest.approx(capital.shortfall(pnl), rel=1e-12)
    assert any("the bank has current risk but none in" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    ("measure", "absent"), [("imcc", "var_99"), ("var", "imcc"), ("var", "sa")]
)
def test_a_measure_left_out_is_null_with_its_reason(run_job, measure, absent):
    bank = run_job([sample.trade()], more=f'measures = ["{measure}"]').summary()["bank"]
    assert bank[absent] is None
    assert "not among the measures" in bank["reasons"][absent]
