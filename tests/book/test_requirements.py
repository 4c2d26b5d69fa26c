"""A missing curve, surface, fixing or calendar is named with its trades, before any work."""

import datetime as dt
import math

import polars as pl
import pytest

from riskgrid.job.load import load_inputs
from tests import sample
from tests.pricing import portfolio
from tests.sample import trade

LEG = {"start": "2023-12-15", "maturity": "2028-12-15", "frequency": "6M", "day_count": "ACT/360"}
SWAP = LEG | {"rate": 0.03}
OIS = SWAP | {"overnight": "yes", "calendar": "TARGET"}
CALL = {"maturity": "2025-01-15", "strike": 0.03, "call_put": "call"}
SWAPTION = CALL | {"tenor": "5Y", "frequency": "1Y", "day_count": "30/360"}
INFLATION = {"start": "2022-06-15", "maturity": "2032-06-15", "rate": 0.02, "day_count": "30/360"}
CROSS = SWAP | {"underlying": "EURUSD", "strike": 1.1, "quote_rate": 0.0}


def without(index, day):
    return [row for row in sample.fixings() if row[:2] != (index, dt.date.fromisoformat(day))]


@pytest.mark.parametrize(
    ("bad", "column", "message"),
    [
        (
            trade("swap", **SWAP, index="USD-TERN"),
            "index",
            "IR/USD-TERN, which is not in the history; did you mean USD-TERM?",
        ),
        (trade("swap", **SWAP, index="EUR-TERM"), "index", "EUR-TERM is not a curve of USD"),
        (trade("swap", **SWAP, discount_curve="USD-CSA"), "discount_curve", "needs IR/USD-CSA"),
        (
            trade("swap", **SWAP, basis_overnight="no", basis_fixing=0.01),
            "basis_index",
            "needs its index",
        ),
        (trade("swap", **SWAP, overnight="yes"), "overnight", "needs a calendar"),
        (trade("swap", **OIS, fixing=0.05), "fixing", "from the table of fixings"),
        (trade("swap", **SWAP, calendar="TARGT"), "calendar", "did you mean TARGET?"),
        (trade("swap", **SWAP, roll="following"), "roll", "needs a calendar"),
        (trade("swap", **SWAP, payment_days=2), "payment_days", "needs a calendar"),
        (trade("swap", **OIS, payment_days=2.5), "payment_days", "not a whole number from 0 to 10"),
        (
            trade("bond", **SWAP, amortisation="2025-01-01=50%"),
            "amortisation",
            "shares of quantity",
        ),
        (
            trade("bond", **SWAP, amortisation="2025-01-01=800000"),
            "amortisation",
            "shares of quantity",
        ),
        (
            trade("bond", **SWAP, amortisation="2026-01-01=0.5 2025-01-01=0.7"),
            "amortisation",
            "rising",
        ),
        (trade("bond", **SWAP, amortisation="2025-02-30=0.5"), "amortisation", "rising dates"),
        (trade("swaption", **SWAPTION, currency="JPY"), "currency", "needs IRVOL/JPY"),
        (trade("swaption", **SWAPTION | {"tenor": "five"}), "tenor", "such as 18M"),
        (trade("swaption", **SWAPTION | {"strike": 3}), "strike", "as a decimal"),
        (trade("swaption", **SWAPTION, start="2024-12-01"), "start", "before expiry"),
        (trade("inflation_swap", **INFLATION, currency="EUR"), "index", "needs INF/EUR"),
        (
            trade("inflation_swap", **INFLATION | {"start": "2019-06-15"}),
            "start",
            "INF/USD on 2019-03-01 is missing",
        ),
        (trade("cds", **SWAP, underlying="ACME", recovery=40), "recovery", "from 0 to 0.99"),
        (
            trade("cross_currency_swap", **CROSS, quote_index="EUR"),
            "quote_index",
            "not a curve of USD",
        ),
        (trade("digital_option", **CALL, underlying="USDPLN"), "underlying", "needs FXVOL/USDPLN"),
        (trade("american_option", **CALL, underlying="FX/EUR"), "underlying", "not a pair"),
    ],
)
def test_what_a_trade_lacks(problems, bad, column, message):
    found = problems([trade(trade_id="fine"), bad])
    assert {row for _, row, _, _ in found} == {3}
    assert any(named == column and message in text for _, _, named, text in found), found


@pytest.mark.parametrize(
    ("terms", "day"),
    [
        (SWAP, "2023-12-15"),
        (SWAP | {"calendar": "TARGET", "fixing_days": 2}, "2023-12-13"),
        (OIS, "2024-01-09"),
    ],
)
def test_a_missing_fixing_is_named_with_each_trade_that_needs_it(problems, terms, day):
    found = problems(
        [trade("swap", trade_id=name, **terms) for name in "AB"], fixed=without("IR/USD", day)
    )
    assert [text for *_, text in found] == [
        f"trade {n}: the fixing of IR/USD on {day} is missing" for n in "AB"
    ]


def test_an_overnight_rate_needs_no_fixing_on_a_holiday(tmp_path):
    inputs = load_inputs(
        sample.write_job(tmp_path, [trade("swap", **OIS)], fixed=without("IR/USD", "2023-12-26"))
    )
    assert len(inputs.book.live()["swap"]) == 1


@pytest.mark.parametrize(
    ("row", "column"),
    [
        (("USD", dt.date(2024, 1, 2), 0.05), "index"),
        (("IR/USD", dt.date(2024, 1, 2), 5.3), "value"),
        (("INF/USD", dt.date(2023, 1, 31), 300.0), "date"),
        (("IR/USD", dt.date(2024, 1, 3), 0.04), "date"),
    ],
)
def test_bad_fixings(problems, row, column):
    found = problems([trade()], fixed=[("IR/USD", dt.date(2024, 1, 3), 0.05), row])
    assert [where[:3] for where in found] == [("fixings.csv", 3, column)]


def test_a_name_that_is_both_a_share_and_a_commodity_needs_its_kind(problems, tmp_path):
    past = sample.history().with_columns(pl.col("EQ/BIG").alias("EQ/OIL"))
    found = problems([trade("american_option", **CALL, underlying="OIL")], past=past)
    assert any("write EQ/OIL or CM/OIL" in text for *_, text in found)
    inputs = load_inputs(
        sample.write_job(
            tmp_path, [trade("american_option", **CALL, underlying="CM/OIL")], past=past
        )
    )
    assert inputs.market.curves == ("CM/OIL", "CMVOL/OIL", "IR/USD")


def test_a_trade_that_matures_on_the_banks_own_holiday_lives_until_it_is_paid(tmp_path):
    (tmp_path / "holidays.csv").write_text("calendar,date\nHome,2024-01-31\n")
    terms = SWAP | {"maturity": "2024-01-31", "rate": 0.0, "currency": "JPY", "roll": "following"}
    trades = [
        trade("bond", trade_id=name, calendar=name, **terms) for name in ("home+TARGET", "TARGET")
    ]
    inputs = load_inputs(
        sample.write_job(tmp_path, trades, currency="JPY", more='holidays = "holidays.csv"')
    )
    assert inputs.record.report["trades"]["matured"] == 1
    assert portfolio(inputs, inputs.book.live()["bond"]).pv == pytest.approx(
        [100 * math.exp(-0.002 / 365)], rel=1e-14
    )


def test_a_published_price_index_is_used_in_place_of_the_curve(tmp_path):
    terms = INFLATION | {"start": "2023-02-15", "maturity": "2024-02-15", "rate": 0.0}
    months = {(2022, 11): 200.0, (2023, 11): 210.0}
    fixed = [("INF/USD", dt.date(*month, 1), level) for month, level in months.items()]
    inputs = load_inputs(
        sample.write_job(tmp_path, [trade("inflation_swap", **terms)], fixed=fixed)
    )
    assert portfolio(inputs).pv == pytest.approx([-5 * math.exp(-0.05 * 15 / 365)], rel=1e-12)
