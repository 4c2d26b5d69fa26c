"""Contributions against finite differences of whole runs."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import riskgrid
from tests.banks import every_product
from tests.crif import row, write_crif
from tests.sample import FACTORS, trade, write_job

STEP = 1e-5


def totals(figures):
    return np.array([figures["imcc"], figures["sa"]["total"]])


def assert_slopes(run, trades, directions, desk=None):
    """Along one direction, in which every trade grows at a rate of its own."""

    def moved(step):
        resized = [
            own | {"quantity": own["quantity"] * (1 + step * u)}
            for own, u in zip(trades, directions, strict=True)
        ]
        return run(resized).summary()

    base, up, down = run(trades), moved(STEP), moved(-STEP)
    for desk in (None, "A"):
        rows = base.explain("trade", desk=desk).tables["contributions"].drop_nulls("trade_id")
        rates = rows["trade_id"].replace_strict([own["trade_id"] for own in trades], directions)
        higher, lower = (totals(own["desks"][desk] if desk else own["bank"]) for own in (up, down))
        assert rates.to_numpy() @ rows["imcc", "sa"].to_numpy() == pytest.approx(
            (higher - lower) / (2 * STEP), rel=2e-4
        )


def test_contributions_are_the_slopes_of_whole_runs(run_bank):
    """Each trade is sized to move capital as much as any other, or a small one's would not show."""
    trades = every_product(2)
    sizes = run_bank(trades).explain("trade").tables["contributions"]["sa"].abs().clip(1e3)
    trades = [
        own | {"quantity": own["quantity"] * 1e6 / size}
        for own, size in zip(trades, sizes, strict=True)
    ]
    assert_slopes(run_bank, trades, np.random.default_rng(1).uniform(-1, 1, len(trades)))


def test_with_an_index_a_banking_book_and_trades_that_cancel(run_job, tmp_path):
    pl.DataFrame(
        {"index": "EQ/BIG", "constituent": ["EQ/SMALL", "EQ/OTHER"], "weight": [0.3, 0.7]}
    ).write_csv(tmp_path / "c.csv")
    factors = [own | {"bucket": "12"} if own["factor"] == "EQ/BIG" else own for own in FACTORS]
    factors.append({"factor": "EQ/OTHER", "bucket": "5", "rating": "BB"})
    put = {"underlying": "BIG", "maturity": "2024-09-30", "strike": 118, "call_put": "put"}
    trades = [
        trade("equity_option", **put, quantity=-300.0),
        trade(quantity=40.0),
        trade(underlying="SMALL", currency="EUR", quantity=900.0, regulatory_book="banking"),
        trade("commodity", underlying="OIL", quantity=50.0),
        trade("commodity", underlying="CORN", quantity=500.0),
        trade("commodity", underlying="CORN", quantity=-500.0),
    ]
    trades = [own | {"trade_id": f"T{i}", "desk": "A"} for i, own in enumerate(trades)]
    more = 'constituents = "../c.csv"\nes.stress_start = 2023-01-04\nes.horizons.A.equity = 40'
    assert_slopes(
        lambda own: run_job(own, factors=factors, more=more),
        trades,
        [0.3, -0.7, 0.9, 0.2, 0.8, -0.5],
    )


@pytest.mark.parametrize("by", ["desk", "risk_class", "Region", "maturity"])
def test_contributions_add_up(bank, by):
    rows = bank.explain(by).tables["contributions"]
    assert rows["imcc", "sa"].sum().row(0) == pytest.approx(
        totals(bank.summary()["bank"]), rel=1e-9
    )


def test_trades_add_up_to_their_desks_and_one_outside_the_model_has_no_imcc(bank):
    of_trades = (
        bank.explain("trade")
        .tables["contributions"]
        .group_by("desk")
        .agg(pl.sum("imcc", "sa"))
        .sort("desk")
    )
    of_desks = bank.explain("desk").tables["contributions"]
    assert of_trades["imcc", "sa"].to_numpy() == pytest.approx(
        of_desks["imcc", "sa"].to_numpy(), rel=1e-7
    )
    assert of_desks.filter(desk="C")["imcc"].item() == 0


def test_crif_rows_have_a_row_without_a_trade_and_no_input_file_is_needed(run_job, tmp_path):
    write_crif(
        tmp_path / "crif.csv",
        [row("EQ_DELTA", "BIG", 8, "", "SPOT", 6000, **{"Portfolio ID": "Other"})],
    )
    run = run_job([trade()], more='crif = "../crif.csv"')
    shutil.rmtree(tmp_path / "inputs")
    (tmp_path / "crif.csv").unlink()
    ours, theirs = run.explain("trade").summary()["contributions"]
    # Bucket 8 weighs 50%, and an unrated share 15% at default.
    assert (ours["trade_id"], ours["sa"]) == ("T1", pytest.approx(12_000 * 0.65))
    assert theirs == {"trade_id": None, "desk": "Other", "imcc": 0, "sa": pytest.approx(3000)}


def test_a_measure_that_the_run_lacks_is_null(run_job):
    (found,) = (
        run_job([trade()], more='measures = ["sa"]').explain("trade").summary()["contributions"]
    )
    assert (found["imcc"], found["sa"]) == (None, pytest.approx(7800))


def test_an_unknown_column_or_desk(bank):
    with pytest.raises(riskgrid.InputError, match="did you mean region"):
        bank.explain("regoin")
    with pytest.raises(riskgrid.InputError, match="no desk Z"):
        bank.explain(desk="Z")


def test_the_reference_book(reference_book, tmp_path, scheduler):
    run = riskgrid.run(reference_book / "job.toml", store=tmp_path, scheduler=scheduler)
    rows, bank = run.explain("trade").tables["contributions"], run.summary()["bank"]
    assert rows["imcc", "sa"].sum().row(0) == pytest.approx(totals(bank), rel=1e-9)
    twins = run.trades.drop("pv").with_columns(trade_id="twin " + pl.col("trade_id"))
    assert totals(run.what_if(add=twins).summary()["after"]["bank"]) == pytest.approx(
        2 * totals(bank), rel=1e-9
    )


def test_a_plug_in_is_explained_until_it_changes(tmp_path, scheduler):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    more = 'plugins = ["plugins/gap_option.py:PRODUCT"]'
    gap = trade(
        "gap_option",
        underlying="BIG",
        maturity="2025-01-15",
        strike=100,
        trigger=110,
        call_put="call",
    )
    run = riskgrid.run(
        write_job(tmp_path, [gap], more=more), store=tmp_path / "s", scheduler=scheduler
    )
    assert run.explain("trade").tables["contributions"]["imcc"].item() == pytest.approx(
        run.summary()["bank"]["imcc"]
    )
    with (tmp_path / "plugins/gap_option.py").open("a") as file:
        file.write("# changed\n")
    with pytest.raises(riskgrid.InputError, match="not the one that priced the run"):
        riskgrid.Run(run.path).explain("trade")
