"""Proxies in the reduced set and in SES, and the horizon of an index, by hand."""

import numpy as np
import polars as pl
import pytest
import xarray as xr

from tests import sample
from tests.sample import returns, shortfall, trade

DATES = sample.history()["date"]
GIVEN = f"es.stress_start = {DATES[10]}\nses.stress_start = {DATES[10]}\n"
HELD = 100 * 120
OWN, LENT = returns("EQ/BIG"), returns("EQ/SMALL")
LATE = sample.with_cells("EQ/BIG", range(30), None)
PROXY = {"proxy": "EQ/SMALL"}
ILLIQUID = sample.changed(
    BIG=PROXY | {"modellable": "no", "idiosyncratic": "yes"},
    SMALL={"bucket": "5", "modellable": "yes"},
)


@pytest.mark.parametrize(
    ("past", "cells"), [(LATE, {}), (LATE, {"reduced": "no"}), (None, {"reduced": "no"})]
)
def test_the_reduced_set_holds_a_proxied_name_as_its_proxy(run_job, past, cells):
    more = GIVEN + "monte_carlo.paths = 4096"
    run = run_job([trade()], past=past, factors=sample.changed(BIG=PROXY | cells), more=more)
    bank = run.summary()["bank"]
    wanted = {
        "full_current": OWN[-250:],
        "reduced_current": LENT[-250:],
        "reduced_stressed": LENT[:250],
    }
    assert bank["es"]["all"] == pytest.approx(
        {key: shortfall(HELD * x) for key, x in wanted.items()}
    )
    # The tail of a normal at 97.5% has a mean of 2.338 deviations.
    simulated = {
        key: -HELD * np.expm1(-2.338 * np.sqrt((np.log1p(x) ** 2).mean()))
        for key, x in wanted.items()
    }
    assert bank["monte_carlo"]["es"]["all"] == pytest.approx(simulated, rel=0.03)
    assert run.explain("trade").tables["contributions"]["imcc"].item() == pytest.approx(
        bank["imcc"]
    )
    assert run.what_if(resize={"T1": 300.0}).summary()["after"]["bank"]["imcc"] == pytest.approx(
        3 * bank["imcc"]
    )


def test_a_name_with_the_given_windows_history_is_itself(run_job):
    more = f"es.stress_start = {DATES[45]}"
    found = run_job([trade()], past=LATE, factors=sample.changed(BIG=PROXY), more=more).summary()
    assert found["bank"]["imcc"] == pytest.approx(shortfall(HELD * OWN[35:285]))


def test_a_name_that_the_search_held_as_its_proxy_stays_so_in_a_what_if(run_job):
    calm = LATE.with_columns(
        pl.when(pl.col("date") < DATES[299]).then(14.0).otherwise(7.0).alias("EQ/SMALL")
    )
    run = run_job([trade()], past=calm, factors=sample.changed(BIG=PROXY))
    assert run.summary()["stress_window"]["start"] == str(DATES[50])  # after its own history begins
    after = run.what_if(resize={"T1": 200.0}).summary()["after"]["bank"]
    assert after["es"]["all"]["reduced_stressed"] == pytest.approx(2 * HELD * 0.5 / 6.25)


def test_a_non_modellable_name_leaves_its_proxy_in_es_and_its_basis_in_ses(run_job):
    run = run_job([trade()], factors=ILLIQUID, more=GIVEN)
    bank, basis = run.summary()["bank"], (1 + OWN) / (1 + LENT) - 1
    assert bank["imcc"] == pytest.approx(shortfall(HELD * LENT[:250]))
    assert bank["ses"] == pytest.approx(shortfall(HELD * basis[:250]) * np.sqrt(2))
    assert not any("idiosyncratic" in text for text in bank["incomplete"])
    assert run.what_if(resize={"T1": 200.0}).summary()["after"]["bank"]["ses"] == pytest.approx(
        2 * bank["ses"]
    )


def test_a_spreads_basis_is_a_difference(run_job):
    past = sample.history().with_columns(
        (pl.col("^CS/ACME.*$") + 0.01).name.replace("ACME", "SECTOR")
    )
    factors = sample.changed(ACME={"proxy": "CS/SECTOR", "modellable": "no"}) + sample.LIQUID
    factors.append({"factor": "CS/SECTOR", "bucket": "4"})
    split = run_job([sample.bond()], past=past, factors=factors).summary()["bank"]
    assert split["ses"] == pytest.approx(0, abs=1e-6)
    assert split["imcc"] == pytest.approx(run_job([sample.bond()]).summary()["bank"]["imcc"])


def test_a_basis_is_not_zero_where_the_history_is_borrowed(run_job):
    past = sample.with_cells("EQ/BIG", range(260), None)
    found = run_job([trade()], past=past, factors=ILLIQUID, more=GIVEN).summary()
    known = np.sort(-HELD * np.sqrt(2) * ((1 + OWN) / (1 + LENT) - 1)[260:])
    assert (
        known[-2] <= found["bank"]["ses"] <= known[-1] * (1 + 1e-12)
    )  # its worst, eight times over
    assert any("repeats the latest year's basis" in warning for warning in found["warnings"])
    assert any("repeats the latest year's basis" in cause for cause in found["bank"]["incomplete"])


@pytest.mark.parametrize("small", [{}, PROXY])
def test_a_whole_move_that_is_called_idiosyncratic_leaves_capital_incomplete(run_job, small):
    factors = sample.changed(
        BIG=small | {"modellable": "no", "idiosyncratic": "yes"}, SMALL={"modellable": "no"}
    )
    bank = run_job([trade()], factors=factors, more=GIVEN).summary()["bank"]
    assert (bank["imcc"], bank["ses"]) == pytest.approx(
        (0, shortfall(HELD * OWN[:250]) * np.sqrt(2))
    )
    assert "SES takes the whole move of EQ/BIG as idiosyncratic" in bank["incomplete"]


@pytest.mark.parametrize(
    ("bucket", "weights", "days"),
    [
        ("12", (0.8, 0.2), (20, 40)),
        ("13", (1 - 1e-12, 1e-12), (10, 20)),
        ("12", (0.2, 0.8), (20, 60)),
    ],
)
def test_an_indexs_horizon_follows_its_constituents(run_job, tmp_path, bucket, weights, days):
    members = {"index": "EQ/BIG", "constituent": ["EQ/LARGE", "EQ/LITTLE"], "weight": weights}
    pl.DataFrame(members).write_csv(tmp_path / "members.csv")
    factors = [*sample.changed(BIG={"bucket": bucket}), {"factor": "EQ/LARGE", "bucket": "1"}]
    put = trade(
        "equity_option", underlying="BIG", maturity="2025-01-31", strike=120, call_put="put"
    )
    more = 'constituents = "../members.csv"\nmeasures = ["imcc"]'
    run = run_job([put], factors=factors, more=more)  # one without a bucket is taken to be small
    stored = xr.open_zarr(run.path, group="factors", consolidated=False)["liquidity_horizon"]
    assert stored.sel(factor=["EQ/BIG", "EQVOL/BIG/1M"]).to_numpy().tolist() == list(days)
