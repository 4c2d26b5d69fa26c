"""Official runs, their averages, and the P&L of yesterday's positions."""

import datetime as dt
import json

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.approaches.daily_tables import PNL
from tests.commands import call_here
from tests.sample import AS_OF, FACTORS, fixings, history, levels, trade, write_job
from tests.terms import TRADED, random_trades

DATES = history()["date"].to_list()
TOMORROW = AS_OF + dt.timedelta(1)
FLAGGED = [
    row | {"modellable": "yes", "in_model": "no" if row["factor"] == "CM/OIL" else None}
    for row in FACTORS
]
TRADES = [trade(), trade("commodity", trade_id="T2", underlying="OIL", quantity=30.0)]
MORE = 'obligors = "obligors.csv"\ndrc.years = 10000\n'


@pytest.fixture
def job(tmp_path):
    (tmp_path / "obligors.csv").write_text(
        "obligor,pd,region,sector,region_loading,sector_loading\nBIG,0.01,US,Any,0.4,0.3\n"
    )
    return write_job(tmp_path, TRADES, factors=FLAGGED, more=MORE)


@pytest.fixture
def where(tmp_path, scheduler):
    return {"store": tmp_path / "store", "scheduler": scheduler}


def test_a_range_of_dates_averages_and_backtests_itself(job, where):
    options = [f"--{key}={value}" for key, value in where.items()]
    dates = f"--from={DATES[-3]}", f"--to={DATES[-1]}"
    result = call_here(job.parent, "run", job, *dates, "--json", *options)
    runs = json.loads(result.stdout)["runs"]
    banks = [run["bank"] for run in runs]
    assert [run["as_of"] for run in runs] == list(map(str, DATES[-3:]))
    assert banks[-1]["capital_parts"]["mean_imcc"] == pytest.approx(
        np.mean([bank["imcc"] for bank in banks])
    )
    assert "the average of imcc has 3 of its 60 days" in banks[-1]["incomplete"]
    share, oil = (np.diff(levels()[factor])[-1] for factor in ("EQ/BIG", "CM/OIL/0D"))
    expected = {"hypothetical": 100 * share + 30 * oil, "risk_theoretical": 100 * share}
    assert banks[-1]["day_pnl"] == pytest.approx(
        expected | {key: banks[-2][key] for key in ("var_99", "var_975")}
    )
    assert (banks[0]["day_pnl"], banks[-1]["backtest"]["days"]) == (None, 2)
    assert riskgrid.run(job, **where).summary()["run"] == runs[-1]["run"]


def test_a_correction_replaces_the_official_run_and_a_trial_does_not(job, where):
    def run(quantity, **options):
        write_job(job.parent, [trade(quantity=quantity)], factors=FLAGGED, more=MORE)
        return riskgrid.run(job, **where, **options).summary()["bank"]

    run(100.0, as_of=DATES[-2])
    corrected = run(200.0, as_of=DATES[-2])
    run(900.0, as_of=DATES[-2], trial=True)
    today = run(100.0)
    assert today["capital_parts"]["mean_imcc"] == pytest.approx(
        (corrected["imcc"] + today["imcc"]) / 2
    )
    assert today["day_pnl"]["hypothetical"] == pytest.approx(200 * np.diff(levels()["EQ/BIG"])[-1])


def test_the_stored_book_of_every_product_gives_the_pnl_that_its_file_does(tmp_path, where):
    trades = random_trades(TRADED, 3)
    series = 'series = "s"\nmeasures = ["var", "capital"]\n'
    fixed = [*fixings(), *((curve, AS_OF, 0.03) for curve in ("IR/USD-TERM", "IR/EUR-TERM"))]
    fixed += [(index, dt.date(2023, 11, 1), 116.0) for index in ("INF/USD", "INF/EUR-HICP")]
    job = write_job(tmp_path, trades, more=series, past=one_more_day(), fixed=fixed)
    stored = riskgrid.run_dates(job, AS_OF, TOMORROW, **where)[-1].summary()["bank"]["day_pnl"]
    job.write_text(job.read_text().replace('series = "s"', 'previous_trades = "trades.csv"'))
    given = riskgrid.run(job, as_of=TOMORROW, **where).summary()["bank"]["day_pnl"]
    assert stored == given
    assert stored["hypothetical"] != 0


def one_more_day():
    return history().vstack(history()[-2].with_columns(date=TOMORROW))


def test_a_damaged_day_is_refused(job, where):
    riskgrid.run(job, as_of=DATES[-2], **where)
    (path,) = where["store"].glob("official/*/*.json")
    path.write_text(path.read_text().replace("green", "amber"))
    with pytest.raises(riskgrid.StoreError, match="is damaged"):
        riskgrid.run(job, **where)


def test_a_series_has_one_currency(tmp_path, where):
    riskgrid.run(write_job(tmp_path, TRADES, more='series = "s"', as_of=DATES[-2]), **where)
    with pytest.raises(riskgrid.InputError, match="the series s is in USD"):
        riskgrid.run(write_job(tmp_path, TRADES, more='series = "s"', currency="EUR"), **where)


@pytest.fixture
def day(job, where):
    """Run some trades, so many rows before the last."""

    def run(back, trades=TRADES, desks=None, more=""):
        (job.parent / "desks.csv").write_text(desks or "")
        more = MORE + 'desks = "desks.csv"\n' * bool(desks) + more
        write_job(job.parent, trades, factors=FLAGGED, more=more)
        return riskgrid.run(job, as_of=DATES[-1 - back], **where).summary()

    return run


def said(found, words):
    return [text for text in found["warnings"] + found["bank"]["incomplete"] if words in text]


@pytest.mark.parametrize("other", [trade(desk="Other", quantity=1.0), trade(trade_id="X1")])
def test_another_book_in_a_series_is_remarked(day, other):
    day(2)
    assert not said(day(1), "the series")
    found = day(1, [other])
    assert said(found, "looks like another book")
    assert said(found, f"seems to change to another book on {DATES[-2]}")
    assert said(day(0), f"another book on {DATES[-2]}, {DATES[-1]}")
    day(1)
    assert not said(day(0), "another book")


def test_a_correction_marks_the_later_days_stale_until_they_are_run_again(day, where):
    day(2)
    day(1)
    corrected = day(2, [TRADES[0] | {"quantity": 500.0}, TRADES[1]])
    assert said(corrected, f"stale; run them again, with --from {DATES[-2]} --to {DATES[-2]}")
    assert not said(corrected, "another book")
    assert said(day(0), f"the official days of {DATES[-2]} are stale")
    stale = [run["as_of"] for run in riskgrid.runs(where["store"])["runs"] if run["stale"]]
    assert stale == list(map(str, DATES[-2:]))
    day(1)
    assert not said(day(0), "stale")


@pytest.mark.parametrize("today", [[trade(desk="Renamed")], [trade(trade_id="T9", desk="Kept")]])
def test_yesterdays_positions_count_though_their_desk_is_gone(day, today):
    desks = "desk,scope\nDesk,model\nKept,model\nRenamed,model\nOut,standardised\n"
    yesterday = day(
        1, [trade(), trade(trade_id="T9", desk="Kept"), trade(trade_id="T8", desk="Out")], desks
    )
    row = day(0, today, desks)["bank"]["day_pnl"]
    assert row["hypothetical"] == pytest.approx(200 * np.diff(levels()["EQ/BIG"])[-1])
    assert row["var_99"] == pytest.approx(yesterday["bank"]["var_99"])


def test_a_red_desk_stays_red_on_too_few_days_whatever_its_table_still_says(day, job):
    failing = pl.DataFrame({"date": DATES[-260:], "desk": "Desk"} | dict.fromkeys(PNL, 1.0))
    failing.write_csv(job.parent / "pnl.csv")
    desks = "desk,zone\nDesk,green\n"
    assert day(1, desks=desks, more='backtest = "pnl.csv"')["desks"]["Desk"]["zone"] == "red"
    desk = day(0, desks=desks)["desks"]["Desk"]
    assert (desk["zone"], desk["backtest"]["zone"]) == ("red", "red")
    assert day(0, desks="desk,zone\nDesk,amber\n")["desks"]["Desk"]["zone"] == "red"


def test_a_day_that_was_not_run_is_an_exception(day):
    for back in (4, 3, 0):
        tests = day(back)["bank"]["backtest"]
    assert (tests["days"], tests["missing_days"]) == (1, 3)
    assert tests["exceptions_99"] >= 3
