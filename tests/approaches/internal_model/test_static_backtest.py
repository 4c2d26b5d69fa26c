import json

import numpy as np
import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.banks import every_product, write_bank
from tests.sample import history, trade, write_job

DAYS = 40
ABROAD = trade(underlying="SMALL", currency="EUR", desk="A")


@pytest.mark.parametrize("markets", ["past", "today"])
def test_a_foreign_share_by_hand(tmp_path, markets):
    """The model omits the exchange rate."""
    factors = [*sample.FACTORS, {"factor": "FX/EURUSD", "in_model": "no"}]
    job = write_job(tmp_path, [ABROAD], factors=factors)
    table = riskgrid.static_backtest(job, days=DAYS, markets=markets, store=tmp_path / "store")
    share, rate = (history()[name].to_numpy() for name in ("EQ/SMALL", "FX/EURUSD"))
    worth = 100 * share * rate
    start = worth[-DAYS - 1 : -1] if markets == "past" else worth[-1]
    whole, modelled = (own[1:] / own[:-1] - 1 for own in (worth, share))
    worst = np.array([np.sort(modelled[day - 250 : day]) for day in range(-DAYS, 0)])
    wanted = {
        "hypothetical": whole[-DAYS:],
        "risk_theoretical": modelled[-DAYS:],
        "var_99": -worst[:, 2],
        "var_975": -worst[:, 6],
    }
    for desk in ("A", "bank"):
        rows = table.filter(desk=desk)
        assert rows["date"].to_list() == history()["date"].tail(DAYS).to_list()
        for name, returns in wanted.items():
            np.testing.assert_allclose(rows[name], start * returns, rtol=1e-9)
    assert (table["actual"].count(), {*table["static"]}) == (0, {"yes"})


def test_the_last_day_is_the_books_change_in_value_between_the_two_markets(tmp_path):
    trades = every_product(2, desks=["A"])
    trades = [
        own for own in trades if own["type"] in ("swaption", "cds", "fx_forward", "cap_floor")
    ]
    table = riskgrid.static_backtest(write_job(tmp_path, trades), days=2, store=tmp_path / "store")
    stale = pl.concat([history()[:-1], history()[-2].with_columns(date=sample.AS_OF)])
    is_meant = f'confirmed = ["{sample.AS_OF}"]'
    now, before = (
        riskgrid.run(
            sample.with_settings(
                write_job(tmp_path, trades, past=own, more='measures = ["var"]'),
                "history",
                is_meant,
            ),
            store=tmp_path / "store",
        ).summary()["bank"]["pv"]
        for own in (history(), stale)
    )
    assert table["hypothetical"][-1] == pytest.approx(now - before)


def test_it_is_never_taken_for_actual_pnl(tmp_path, command_here):
    job = write_bank(tmp_path, [ABROAD])
    done = command_here("static-backtest", job, "--days", DAYS, "--output", "static.csv")
    assert (done.returncode, "a static backtest" in done.stderr) == (0, True)
    text = (tmp_path / "static.csv").read_text()
    run = riskgrid.run(
        write_bank(tmp_path, [ABROAD], tables={"backtest": text}), store=tmp_path / "store"
    )
    bank, rows = run.summary()["bank"], pl.read_csv(text.encode()).filter(desk="bank")
    beyond = (-rows["hypothetical"] > rows["var_99"]).sum()
    assert bank["backtest"]["exceptions_99"] == beyond + 250 - DAYS
    assert any(f"{DAYS} days of a static backtest" in own for own in bank["incomplete"])

    with pytest.raises(riskgrid.InputError, match="must be empty in a static row"):
        riskgrid.backtest(rows.with_columns(actual="hypothetical"))
    (tmp_path / "static.csv").write_text(text.replace(",yes", ",no", 1))
    assert (
        "left alone"
        in command_here("static-backtest", job, "--output", "static.csv", status=2).stderr
    )


def test_a_history_that_is_too_short_is_refused(tmp_path):
    with pytest.raises(riskgrid.InputError, match="500 scenarios need 501"):
        riskgrid.static_backtest(write_job(tmp_path, [ABROAD]), store=tmp_path / "store")


def test_the_job_may_name_the_table_before_it_is_there(tmp_path):
    job = write_job(tmp_path, [ABROAD], more='backtest = "static.csv"')
    assert len(riskgrid.static_backtest(job, days=3, store=tmp_path / "store")) == 6


def test_the_command_tests_under_the_jobs_own_file_of_rules(tmp_path, command_here):
    job = write_job(tmp_path / "job", [ABROAD], more='rules = "mine.toml"')
    job.with_name("mine.toml").write_text('extends = "basel-2019"\nbacktest.days = 3')
    found = json.loads(command_here("static-backtest", job, "--days", 3, "--json").stdout)
    assert (found["bank"]["days"], found["bank"]["missing_days"]) == (3, 0)
