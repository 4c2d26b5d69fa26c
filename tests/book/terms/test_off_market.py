import numpy as np
import polars as pl
import pytest

import riskgrid
from tests.sample import bond, history, trade, with_settings, write_job

CAP = {"start": "2024-03-01", "maturity": "2026-03-01", "frequency": "3M", "day_count": "ACT/360"}
OPTION = {"underlying": "BIG", "maturity": "2024-06-21", "call_put": "put"}


@pytest.mark.parametrize(
    ("row", "column", "right", "wrong"),
    [
        (bond(), "rate", 0.0875, 0.875),
        (bond(underlying="JUNK", currency="EUR"), "rate", 0.125, 0.25),
        (bond("swap", underlying=None, currency="JPY", start="2024-03-01"), "rate", 0.001, 0.1),
        (trade("floating_note", underlying="ACME", **CAP), "margin", 0.0025, 0.25),
        (trade("cap_floor", call_put="put", **CAP), "strike", -0.0025, -0.25),
        (trade("equity_option", **OPTION), "strike", 108, 0.9),
    ],
)
def test_a_figure_that_looks_like_percent_is_refused(read_job, problems, row, column, right, wrong):
    assert read_job([row | {column: right}]).record.warnings == []
    trades = [row | {column: wrong, "trade_id": name} for name in "AB"]
    ((*place, message),) = problems(trades)
    assert (place, "percent" in message) == (["trades.csv", 2, column], True)
    assert message.endswith('confirmed = ["A", "B"]')
    for confirmed in ('"A", "B"', f'"{column}"'):
        assert read_job(trades, {"trades": f"confirmed = [{confirmed}]"}).record.warnings == []


def test_what_a_real_book_could_hold_only_warns(read_job):
    collapse = np.concatenate([np.ones(280), np.geomspace(1, 0.01, 20)])
    crashed = history().with_columns(pl.col("EQ/BIG") * collapse)
    for row, past in (
        (bond("swap", underlying=None, currency="JPY", start="2024-03-01", rate=0.11), None),
        (trade("equity_option", **OPTION, strike=0.01), None),
        (trade("equity_option", **OPTION, strike=100.0), crashed),
    ):
        assert "looks like percent" in str(read_job([row], past=past).record.warnings)


def test_a_confirmed_trade_stays_so_for_the_next_day_and_for_questions(tmp_path):
    def run(as_of, settings):
        more = 'series = "s"\nmeasures = ["var", "sa", "capital"]'
        job = write_job(tmp_path, [bond(rate=0.25 if settings else 0.04)], more=more, as_of=as_of)
        return riskgrid.run(
            with_settings(job, "trades", settings) if settings else job, store=tmp_path
        )

    confirmed = run("2024-01-30", 'confirmed = ["T1"]')
    assert run("2024-01-31", "").summary()["bank"]["day_pnl"]
    assert confirmed.explain("trade").tables["contributions"].height == 1
    added = pl.DataFrame([bond(trade_id="N", rate=0.875)])
    with pytest.raises(riskgrid.InputError, match=r"87\.5%"):
        confirmed.what_if(add=added)
    assert confirmed.what_if(add=added, reading={"confirmed": ["N"]}).summary()["after"]
