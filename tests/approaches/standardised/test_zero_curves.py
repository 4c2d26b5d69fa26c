"""Cross-currency basis and repo have their delta when the history lacks their curves."""

import datetime as dt
from math import exp

import polars as pl
import pytest

import riskgrid
from tests import exotics, sample
from tests.approaches.standardised.test_rows import ONLY, amounts
from tests.banks import assert_same_figures, every_product, write_bank
from tests.sample import AS_OF, trade

MATURITY, YEARS = AS_OF + dt.timedelta(1460), 4.0
# The change in a discount factor of one under a basis point, over that basis point.
DURATION = (1 - exp(-1e-4 * YEARS)) / 1e-4
FLAT = {f"IR/{code}/5Y": 0.0 for code in ("USD", "EUR", "JPY", "XAU")}
FLAT |= {"FX/EURUSD": 1.25, "FX/USDJPY": 100.0, "FX/XAUUSD": 2000.0, "EQ/BIG": 120.0}
LACKING = sample.history().drop("^(XCCY|REPO)/.*$")
ZEROS = [f"XCCY/{code}/2Y" for code in ("USD", "EUR", "JPY", "PLN")]
ZEROS += ["REPO/BIG/1Y", "REPO/BIG/3Y", "REPO/SMALL/6M"]


def one_day(levels):
    return pl.DataFrame({"date": [AS_OF]} | {name: [level] for name, level in levels.items()})


def forward(pair, strike):
    terms = {"underlying": pair, "currency": pair[3:], "strike": strike, "maturity": MATURITY}
    return trade("fx_forward", **terms, quantity=1e6)


def bases(run):
    rows = amounts(run, label1="XCCY")
    return {(currency, over): amount for (_, currency, _, over), amount in rows.items()}


@pytest.mark.parametrize("currency", ["USD", "EUR"])
@pytest.mark.parametrize(
    ("pair", "strike", "more", "dollars"),
    [
        ("EURUSD", 1.25, {}, {("EUR", "USD"): -1.25e6}),
        ("USDJPY", 100, {}, {("JPY", "USD"): 1e6}),
        ("EURJPY", 125, {}, {("EUR", "USD"): -1.25e6, ("JPY", "USD"): 1.25e6}),
        ("EURUSD", 1.25, {"XCCY/USD/1Y": 0.0}, {("EUR", "USD"): -1.25e6}),
        ("EURUSD", 1.25, {"XCCY/USD/1Y": 0.01}, {("USD", "EUR"): 1.25e6 * exp(-0.04)}),
        ("EURJPY", 125, {"XCCY/USD/1Y": 0.01}, {("JPY", "EUR"): 1.25e6}),
        ("XAUUSD", 2000, {}, {}),
        ("XAUUSD", 2000, {"XCCY/XAU/1Y": 0.0}, {}),
    ],
)
def test_a_basis_is_over_the_dollar_or_the_euro(run_job, currency, pair, strike, more, dollars):
    run = run_job([forward(pair, strike)], past=one_day(FLAT | more), currency=currency, more=ONLY)
    price = 1.25 if currency == "EUR" else 1.0
    assert bases(run) == pytest.approx({key: x * DURATION / price for key, x in dollars.items()})


def test_a_future_has_repo_delta_and_its_share_has_none(run_job):
    future = trade("equity_future", underlying="BIG", strike=120, maturity=MATURITY, quantity=-100)
    run = run_job([trade(trade_id="T2"), future], past=one_day(FLAT), more=ONLY)
    repo = 12_000 * DURATION
    assert amounts(run, label2="REPO") == {("EQ_DELTA", "BIG", "", "REPO"): pytest.approx(repo)}
    classes = run.standardised.tables["classes"].filter(risk_type="EQ_DELTA")
    assert classes["capital"].to_list() == pytest.approx([0.005 * repo] * 6)


def test_a_column_of_zeros_changes_nothing(run_job):
    trades = every_product(2)
    lacking, given = (
        run_job(trades, past=past, more=ONLY)
        for past in (LACKING, LACKING.with_columns(**dict.fromkeys(ZEROS, 0.0)))
    )
    assert_same_figures(lacking.summary(), given.summary())
    assert {"EUR", "JPY"} <= {currency for currency, _ in bases(lacking)}
    crifs = [run.standardised.crif() for run in (lacking, given)]
    assert crifs[0]["Qualifier", "Label1", "Label2"].equals(
        crifs[1]["Qualifier", "Label1", "Label2"]
    )
    assert crifs[0]["Amount"].to_list() == pytest.approx(crifs[1]["Amount"].to_list(), abs=1e-4)
    shares = [run.explain("trade").tables["contributions"]["sa"] for run in (lacking, given)]
    assert shares[0].to_list() == pytest.approx(shares[1].to_list(), abs=1e-4)


def test_nor_does_it_for_a_note_on_several_shares(run_job):
    options = {"factors": exotics.FACTORS, "fixed": exotics.FIXINGS, "pricing": "", "more": ONLY}
    zeros = {"REPO/FLAT/1Y": 0.0, "REPO/WILD/1Y": 0.0}
    lacking, given = (
        amounts(run_job([exotics.autocallable()], past=one_day(exotics.LEVELS | more), **options))
        for more in ({}, zeros)
    )
    assert lacking == pytest.approx(given)
    assert lacking["EQ_DELTA", "FLAT", "", "REPO"] < 0


@pytest.mark.parametrize(
    ("omitted", "desks", "curves"),
    [
        ([], "A, B", "REPO/BIG, XCCY/EUR"),
        (["XCCY"], "B", "REPO/BIG"),
        (["XCCY/EUR", "REPO"], None, None),
    ],
)
def test_a_model_without_their_history_is_incomplete(tmp_path, omitted, desks, curves):
    """The desk C is standardised, and D holds only shares."""
    future = trade("equity_future", underlying="BIG", strike=120, maturity=MATURITY)
    held = {"A": forward("EURUSD", 1.1), "B": future, "C": forward("USDJPY", 140), "D": trade()}
    trades = [terms | {"trade_id": desk, "desk": desk} for desk, terms in held.items()]
    factors = sample.FACTORS + [{"factor": name, "in_model": "no"} for name in omitted]
    job = write_bank(tmp_path, trades, past=LACKING, factors=factors)
    summary = riskgrid.run(job, store=tmp_path / "store").summary()
    reasons = [text for text in summary["bank"]["incomplete"] if "MAR31.3" in text]
    warnings = [text for text in summary["warnings"] if "XCCY" in text or "REPO" in text]
    assert [text.rpartition(": ")[2] for text in reasons] == [f"{desks})"] * bool(desks)
    assert [text.rpartition(": ")[2] for text in warnings] == [curves] * bool(curves)


def test_a_what_if_goes_by_the_whole_history(run_job):
    """The added trade does not read the dollar's basis, which says that the euro has none."""
    options = {"past": one_day(FLAT | {"XCCY/USD/1Y": 0.01}), "more": ONLY}
    held, added = forward("EURUSD", 1.25), forward("EURJPY", 125) | {"trade_id": "T2"}
    after = run_job([held], **options).what_if(add=pl.DataFrame([added])).summary()["after"]
    assert_same_figures(after, run_job([held, added], **options).summary())
