import polars as pl
import pytest

import riskgrid
from riskgrid.explain.difference import CAUSES
from tests.banks import assert_same_figures, write_bank
from tests.crif import row, write_crif
from tests.sample import history, levels, trade

SHARE, OIL = trade(desk="A"), trade("commodity", trade_id="T2", desk="B", underlying="OIL")
CASH = trade("cash", trade_id="T3", desk="A", currency="EUR", quantity=5000.0)
YESTERDAY = history()["date"][-2]


def changes(first, last):
    table = first.diff(last).tables["changes"].drop_nulls("after")
    assert table.select(
        pl.sum_horizontal("before", *CAUSES)
    ).to_series().to_list() == pytest.approx(table["after"].to_list())
    return {(own["desk"], own["measure"]): own for own in table.to_dicts()}


def causes(own):
    return [name for name in CAUSES if abs(own[name]) > 1e-6]


def test_each_step_is_the_difference_of_two_whole_runs(run_bank):
    resized, option = CASH | {"quantity": 9000.0}, trade(trade_id="T4", desk="D", quantity=-20.0)
    longer = "es.horizons.A.equity = 60"
    books = [[SHARE, OIL, CASH], [SHARE, CASH], [SHARE]]
    runs = [run_bank(book, as_of=YESTERDAY) for book in books] + [run_bank([SHARE])]
    runs += [
        run_bank(book, more=longer)
        for book in ([SHARE], [SHARE, resized], [SHARE, resized, option])
    ]
    found, imcc = changes(runs[0], runs[-1]), [run.summary()["bank"]["imcc"] for run in runs]
    bank = found[None, "imcc"]
    assert [
        bank["ended"],
        bank["amended"],
        bank["market"] + bank["scenarios"],
        bank["settings"],
        bank["new"],
    ] == pytest.approx(
        [
            imcc[1] - imcc[0],
            imcc[2] - imcc[1] + imcc[5] - imcc[4],
            imcc[3] - imcc[2],
            imcc[4] - imcc[3],
            imcc[6] - imcc[5],
        ]
    )
    # A share's P&L in a fixed set of scenarios is in proportion to its price.
    yesterday, today = levels()["EQ/BIG"][-2:]
    assert bank["market"] == pytest.approx(imcc[2] * (today / yesterday - 1))
    assert causes(found[None, "sa"]) == ["ended", "amended", "market", "new"]
    assert (causes(found["B", "capital"]), causes(found["D", "capital"])) == (["ended"], ["new"])
    assert runs[0].diff(runs[-1]).summary()["trades"] == {"new": 1, "ended": 1, "amended": 1}


def test_another_stress_window_is_a_change_of_scenarios(run_bank):
    first, last = (run_bank([SHARE], start=history()["date"][row]) for row in (10, 50))
    assert causes(changes(first, last)[None, "imcc"]) == ["scenarios"]


def test_a_label_or_a_new_column_amends_nothing_and_crif_has_its_own_cause(run_job, tmp_path):
    write_crif(tmp_path / "crif.csv", [row("FX_DELTA", "EUR", "", "", "", 6000)])
    first = run_job([SHARE])
    last = run_job([SHARE | {"trader": "x", "listed": None}], more='crif = "../crif.csv"')
    assert first.diff(last).summary()["trades"] == {"new": 0, "ended": 0, "amended": 0}
    assert causes(changes(first, last)[None, "sa"]) == ["other_systems"]


def test_a_book_that_is_wholly_replaced_overnight(run_job):
    first, last = run_job([SHARE], as_of=YESTERDAY), run_job([OIL])
    assert causes(changes(first, last)[None, "imcc"]) == ["ended", "new"]


def test_runs_in_two_currencies_are_refused(run_job):
    with pytest.raises(riskgrid.InputError, match="is in EUR, and the other run in USD"):
        run_job([SHARE]).diff(run_job([SHARE], currency="EUR"))


def test_between_official_days(tmp_path, scheduler):
    """With averages, and a day's P&L, that come from the store."""
    job = write_bank(tmp_path, [SHARE, OIL])
    _, first, last = riskgrid.run_dates(
        job, *history()["date"][-3::2], store=tmp_path / "s", scheduler=scheduler
    )
    assert_same_figures(last.what_if(resize={"T1": 100.0}).summary()["after"], last.summary())
    found = changes(first, last)
    assert "earlier_days" in causes(found[None, "capital"])
    assert causes(found[None, "sa"]) == ["market"]
