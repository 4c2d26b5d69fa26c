"""A mark that reaches no factor, and one that is left empty."""

import json

import polars as pl
import pytest

import riskgrid
from riskgrid.job import snapshot
from riskgrid.job.reading import market
from riskgrid.store.cubes import table_files
from tests import sample

TRADES = [
    sample.bond(trade_id="A", underlying="ACME"),
    sample.trade("cash", trade_id="B", currency="EUR"),
    sample.trade("cash", trade_id="C", currency="PLN"),
]


@pytest.mark.parametrize(
    ("name", "column", "mark"),
    [
        ("CS/ACME/47M", "modellable", "no"),
        ("CS/ACME/long", "modellable", "no"),
        ("cs/acme/47M", "liquidity_horizon", 120),
        ("IR/USD/47M", "in_model", "no"),
        ("IR/USD/47M", "shock", "relative"),
        ("FX/EURPLN", "modellable", "no"),
        ("FX/PLN", "modellable", "no"),
    ],
)
def test_a_mark_that_reaches_no_factor_of_a_curve_in_use_is_refused(tmp_path, name, column, mark):
    factors = [*sample.FACTORS, {"factor": name, column: mark}]
    job = sample.write_job(tmp_path, TRADES, factors=factors)
    with pytest.raises(riskgrid.InputError, match=f"column {column}: {name} is not in the"):
        riskgrid.check(job)
    if not name.startswith("cs"):
        sample.with_settings(job, "factors", f'confirmed = ["{name}"]')
        riskgrid.check(job)


@pytest.mark.parametrize(
    ("rows", "measure"),
    [
        ([{"factor": "CS/ACME/47M", "modellable": "no"}], "sa"),
        ([{"factor": "CS/ACME/47M", "modellable": "yes", "shock": "absolute"}], "imcc"),
        ([{"factor": "CS/ELSEWHERE", "modellable": "no"}], "imcc"),
        ([{"factor": name, "modellable": "no"} for name in ("CS", "CS/ACME/47M")], "imcc"),
    ],
)
def test_one_that_cannot_lower_capital_gets_a_warning(read_job, rows, measure):
    inputs = read_job(TRADES, factors=[*sample.FACTORS, *rows], more=f'measures = ["{measure}"]')
    assert any("is not in the history" in problem.message for problem in inputs.record.warnings)


def test_a_factor_that_is_not_shown_to_be_modellable_is_not(run_job):
    def figures(mark):
        factors = [
            {"factor": "EQ/BIG", "currency": "USD", "bucket": "8", "modellable": mark},
            {"factor": "IR", "modellable": "yes"},
        ]
        bank = run_job([sample.trade(underlying="BIG")], factors=factors).summary()["bank"]
        return bank["imcc"], bank["ses"]

    imcc, ses = figures(None)
    assert (imcc, ses) == figures("no")
    assert imcc == 0 < ses


@pytest.mark.parametrize("rules", ["basel-2019", "eu-crr3"])
def test_a_run_of_an_earlier_release_is_restated(run_job, monkeypatch, rules):
    """It dropped a faulty mark, and took a share that has no stressed history to be modellable."""

    def as_stored_then(tables):
        if "record" in tables:
            record = json.loads(tables["record"].item())
            del record["wings"]
            record["method"] -= 1
            tables |= {"record": pl.DataFrame({"json": [json.dumps(record)]})}
        return table_files(tables)

    trades = [sample.trade(underlying="SMALL", currency="EUR")]
    factors = [*sample.changed(SMALL={"reduced": "no"}), *sample.LIQUID[:2]]
    factors.append({"factor": "FX/USDEUR", "liquidity_horizon": 7})
    past = sample.with_cells("EQ/SMALL", range(len(sample.history()) - 265), None)
    more = f'rules = "{rules}"\nes.stress_start = {past["date"][20]}'
    with monkeypatch.context() as earlier:
        earlier.setattr(snapshot, "table_files", as_stored_then)
        earlier.setattr(market, "with_every_spelling", lambda reference, *_: reference)
        earlier.setattr(market, "with_untested_failing", lambda factors, *_: factors)
        earlier.setattr(market, "lost_marks", lambda *_: ())
        result = run_job(trades, factors=factors, past=past, more=more)
    answer = result.what_if(resize={"T1": 2.0}).summary()
    assert answer["before"]["bank"]["ses"] == 0 < answer["restated"]["bank"]["ses"]
    explained = result.explain(by="trade").tables["contributions"]["imcc"].sum()
    assert explained == pytest.approx(answer["before"]["bank"]["imcc"])
