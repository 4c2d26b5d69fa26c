import datetime as dt

import numpy as np
import polars as pl
import pytest

from tests.sample import AS_OF, FACTORS, history, levels, trade, with_cells

TRADES = [
    trade(),
    trade(trade_id="T2", underlying="SMALL", currency="EUR", quantity=1000.0),
    trade("commodity", trade_id="T3", desk="Corn", underlying="CORN", quantity=-5000.0),
]
DATES = history()["date"]
ES_START = f"es.stress_start = {DATES[20]}\n"
START = ES_START + f"ses.stress_start = {DATES[20]}\n"


def stress_loss(factor, amount, days, first=20):
    prices = levels()[factor]
    losses = np.sort(-amount * prices[-1] * (prices[10:] / prices[:-10] - 1)[first - 10 :][:250])[
        ::-1
    ]
    return (losses[:6].sum() + losses[6] / 4) / 6.25 * np.sqrt(days / 10)


@pytest.fixture
def observed(tmp_path):
    rows = [
        (name, AS_OF - dt.timedelta(7 * week))
        for name in ("EQ/BIG", "FX/EURUSD")
        for week in range(52)
    ]
    pl.DataFrame(rows, ["factor", "date"], orient="row").write_csv(tmp_path / "seen.csv")
    return 'observations = "../seen.csv"\n'


def test_factors_that_fail_leave_the_es_and_are_stressed(run_job, observed):
    run = run_job(TRADES, more=observed + START)
    found = run.summary()
    small = stress_loss("EQ/SMALL", 1080, 20)
    corn = stress_loss("CM/CORN/0D", -5000, 60)
    assert found["bank"]["ses"] == pytest.approx(
        np.sqrt((0.6 * (small + corn)) ** 2 + 0.64 * (small**2 + corn**2))
    )
    assert (found["desks"]["Corn"]["ses"], found["desks"]["Corn"]["imcc"]) == pytest.approx(
        (corn, 0)
    )
    assert found["bank"]["es"]["equity"]["reduced_stressed"] == pytest.approx(
        stress_loss("EQ/BIG", 100, 10)
    )
    assert run.tables["eligibility"].filter("modellable")["factor"].sort().to_list() == [
        "EQ/BIG",
        "FX/EURUSD",
    ]


def test_idiosyncratic_equity_risk_has_its_own_sum(run_job, observed):
    factors = [
        row | {"idiosyncratic": "yes"} if row["factor"] == "EQ/SMALL" else row for row in FACTORS
    ]
    found = run_job(TRADES, factors=factors, more=observed + START).summary()["bank"]["ses"]
    assert found == pytest.approx(
        stress_loss("EQ/SMALL", 1080, 20) + stress_loss("CM/CORN/0D", -5000, 60)
    )


def test_each_risk_class_takes_its_own_worst_year(run_job, observed):
    found = run_job(TRADES, more=observed).summary()["desks"]["Corn"]["ses"]
    assert found == pytest.approx(
        max(stress_loss("CM/CORN/0D", -5000, 60, first) for first in range(10, 51))
    )


def test_idiosyncratic_credit_risk_has_its_own_sum(run_job, observed):
    terms = {"start": "2020-01-31", "maturity": "2030-01-31", "rate": 0.04, "frequency": "1Y"}
    terms |= {"day_count": "30/360", "quantity": 1e5, "underlying": "JUNK", "currency": "EUR"}
    trades = [trade("bond", **terms), TRADES[2]]
    factors = [
        row | {"idiosyncratic": "yes"} if row["factor"] == "CS/JUNK" else row for row in FACTORS
    ]
    factors.append({"factor": "IR", "modellable": "yes"})
    found = run_job(
        trades, factors=[*factors, {"factor": "XCCY", "modellable": "yes"}], more=observed + START
    ).summary()
    credit, corn = found["desks"]["Desk"]["ses"], stress_loss("CM/CORN/0D", -5000, 60)
    assert credit > 0
    assert found["bank"]["ses"] == pytest.approx(credit + corn)


def test_the_es_window_does_not_bind_the_search(run_job, observed):
    each = [stress_loss("CM/CORN/0D", -5000, 60, first) for first in range(10, 51)]
    mildest = f"es.stress_start = {DATES[10 + int(np.argmin(each))]}"
    run = run_job(TRADES, more=observed + mildest)
    assert run.summary()["desks"]["Corn"]["ses"] == pytest.approx(max(each))
    assert max(each) > 1.001 * min(each)
    after = run.what_if(resize={"T3": -10_000.0}).summary()["after"]
    assert after["desks"]["Corn"]["ses"] == pytest.approx(2 * max(each))


def test_one_class_may_be_given_its_window(run_job, observed):
    desks = run_job(TRADES, more=f"{observed}ses.stress_start.commodity = {DATES[33]}").summary()[
        "desks"
    ]
    assert desks["Corn"]["ses"] == pytest.approx(stress_loss("CM/CORN/0D", -5000, 60, 33))
    assert desks["Desk"]["ses"] == pytest.approx(
        max(stress_loss("EQ/SMALL", 1080, 20, first) for first in range(10, 51))
    )


def test_a_history_that_reaches_only_the_given_es_window_is_searched_and_said(run_job, observed):
    past = with_cells("CM/CORN/0D", range(10), None)
    run = run_job(TRADES, past=past, more=observed + ES_START)
    found = run.summary()
    assert found["desks"]["Corn"]["ses"] >= stress_loss("CM/CORN/0D", -5000, 60) * (1 - 1e-12)
    assert any(text.endswith("their history: CM/CORN/0D") for text in found["bank"]["incomplete"])
    after = run.what_if(resize={"T3": -10_000.0}).summary()["after"]
    assert after["desks"]["Corn"]["ses"] == pytest.approx(2 * found["desks"]["Corn"]["ses"])
    assert after["bank"]["incomplete"] == found["bank"]["incomplete"]


def test_a_what_if_says_when_it_has_no_window_for_a_class(run_job, observed):
    found = run_job(TRADES[:2], more=observed).what_if(add=pl.DataFrame(TRADES[2:])).summary()
    assert found["after"]["desks"]["Corn"]["ses"] > 0
    assert any("no SES window for commodity" in warning for warning in found["warnings"])


@pytest.mark.parametrize("is_approved", [False, True])
def test_factors_of_one_bucket_net_only_with_approval(run_job, observed, is_approved):
    """A calendar spread on two pillars, both in the first bucket, that move as one."""
    past = history().with_columns(pl.col("CM/CORN/0D").alias("CM/CORN/6M"))
    future = trade(
        "commodity_future", trade_id="F", desk="Corn", underlying="CORN", quantity=5000.0
    )
    trades = [TRADES[2], future | {"maturity": "2024-07-31", "strike": 4.5}]
    more = observed + START + "ses.net_buckets = true" * is_approved
    one, other = (stress_loss("CM/CORN/0D", size, 60) for size in (5000, -5000))
    apart = np.sqrt((0.6 * (one + other)) ** 2 + 0.64 * (one**2 + other**2))
    found = run_job(trades, past=past, more=more).summary()["bank"]["ses"]
    assert found == pytest.approx(0 if is_approved else apart, abs=1e-6)
