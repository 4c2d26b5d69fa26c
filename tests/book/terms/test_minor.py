import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.pricing import levels_today
from tests.sample import bond, changed, trade

OPTION = {"underlying": "BIG", "maturity": "2024-06-21", "call_put": "put"}
IN_CENTS = sample.history().with_columns(pl.col("EQ/BIG") * 100)


def book(currency, times):
    return [
        trade(currency=currency),
        trade("equity_option", trade_id="O", currency=currency, strike=110 * times, **OPTION),
        trade("cash", trade_id="C", currency=currency, quantity=7 * times),
    ]


@pytest.mark.parametrize(
    ("minor", "major"), [("GBp", "GBP"), ("GBX", "GBP"), ("ZAc", "ZAR"), ("ILA", "ILS")]
)
def test_minor_currencies_are_scaled(read_job, minor, major):
    past = IN_CENTS.with_columns(**{f"FX/{major}USD": 1.2, f"IR/{major}/1Y": 0.03})
    factors = changed(BIG={"currency": minor})
    inputs = read_job(book(minor, 100), past=past, factors=factors)
    assert inputs.book.booked().whole()["currency", "quantity", "strike"].rows() == [
        (major, 100, None),
        (major, 100, 110),
        (major, 7, None),
    ]
    assert (levels_today(inputs)["EQ/BIG"], inputs.record.warnings) == (120, [])
    assert [*inputs.record.report["data_quality"]["minor_currencies"]] == ["EQ/BIG"]
    scaled = {"history": 'scale = {"EQ/BIG" = 0.01}'}
    assert (
        levels_today(read_job(book(major, 1), scaled, past=past, factors=factors))["EQ/BIG"] == 120
    )


def test_a_unit_that_the_job_does_not_settle_is_refused(problems):
    for rows in (book("USd", 100), [bond(currency="USd")]):
        told = [(column, text[:8]) for *_, column, text in problems(rows, past=IN_CENTS)]
        assert ("currency", "is cents") in told


def test_a_code_with_its_own_exchange_rate_is_a_currency(read_job):
    past = sample.history().with_columns(**{"FX/GBXUSD": 0.012})
    inputs = read_job([trade("cash", currency="GBX")], past=past)
    assert inputs.book.booked().whole()["currency", "quantity"].row(0) == ("GBX", 100)


def test_a_what_if_scales_the_new_trade_and_not_the_stored_history(run_job):
    options = {"past": IN_CENTS, "factors": changed(BIG={"currency": "USd"})}
    run = run_job([trade(currency="USd")], more='measures = ["var"]', **options)
    after = run.what_if(add=pl.DataFrame([trade(trade_id="N", currency="USd")])).summary()["after"]
    assert after["bank"]["pv"] == pytest.approx(2 * 100 * 120)
    assert after["bank"]["incomplete"] == run.summary()["bank"]["incomplete"]


def test_a_what_if_knows_that_the_job_has_scaled_a_price(tmp_path):
    """Its dividends are then in the major currency."""
    forward = trade("equity_forward", underlying="BIG", strike=100.0, maturity="2025-01-31")
    (tmp_path / "paid.csv").write_text("underlying,date,amount\nBIG,2024-06-03,5\n")
    options = {"past": IN_CENTS, "factors": changed(BIG={"currency": "USd"})}
    more = 'measures = ["var"]\ndividends = "paid.csv"'
    job = sample.write_job(tmp_path, [forward], more=more, **options)
    run = riskgrid.run(
        sample.with_settings(job, "history", 'scale = {"EQ/BIG" = 0.01}'), store=tmp_path / "store"
    )
    found = run.what_if(add=pl.DataFrame([forward | {"trade_id": "N"}])).summary()
    assert found["after"]["bank"]["pv"] == pytest.approx(2 * found["before"]["bank"]["pv"])
