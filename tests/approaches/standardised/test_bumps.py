"""An index that is looked through carries its constituents' currencies."""

from math import sqrt

import polars as pl
import pytest

from tests import sample
from tests.approaches.standardised.test_rows import BUCKETS, CALL, ONLY, amounts
from tests.banks import assert_same_figures
from tests.oracle.sensitivities import Shifts
from tests.sample import trade


@pytest.fixture
def index_of(tmp_path):
    """Return the options of a job in which BIG, in dollars, has names in these currencies."""

    def options(weights, more="", priced_in="USD", **columns):
        names = [f"EQ/N{place}" for place in range(len(weights))]
        table = {"index": "EQ/BIG", "constituent": names, "weight": [w for _, w in weights]}
        pl.DataFrame(table | {"market_cap": 3e9} | columns).write_csv(tmp_path / "members.csv")
        members = [
            {"factor": name, "bucket": "8", "rating": "A", "currency": currency}
            for name, (currency, _) in zip(names, weights, strict=True)
        ]
        return {
            "factors": sample.changed(BIG={"currency": priced_in}) + members,
            "more": f'{ONLY}constituents = "{tmp_path}/members.csv"\n{more}',
        }

    return options


def fx_deltas(run):
    return {key[1]: amount for key, amount in amounts(run, risk_type="FX_DELTA").items()}


@pytest.mark.parametrize(
    ("currency", "wanted"),
    [
        ("USD", {"EUR": 6000, "GBP": 2400}),
        ("EUR", {"USD": 3600 / 1.08, "GBP": 2400 / 1.08}),
        ("JPY", {"EUR": 6000 * 147, "USD": 3600 * 147, "GBP": 2400 * 147}),
    ],
)
def test_a_holding_has_each_constituents_currency(run_job, index_of, currency, wanted):
    """A name without a currency has the index's. The history has no rate for the pound."""
    options = index_of([("EUR", 0.5), ("USD", 0.2), (None, 0.1), ("GBp", 0.2)])
    assert fx_deltas(run_job([trade()], currency=currency, **options)) == pytest.approx(wanted)


def test_it_equals_the_shares_held_directly(run_job, tmp_path):
    (tmp_path / "members.csv").write_text("index,constituent,weight\nEQ/BIG,EQ/SMALL,1\n")
    more = f'{ONLY}constituents = "{tmp_path}/members.csv"'
    shares = trade(underlying="SMALL", currency="EUR", quantity=12_000 / 14 / 1.08)
    through, direct = (run_job([held], currency="PLN", more=more) for held in (trade(), shares))
    assert_same_figures(through.summary(), direct.summary())


def test_an_option_has_their_delta_and_curvature(run_job, index_of):
    option = trade("equity_option", **CALL)
    run = run_job([option], **index_of([("EUR", 0.4), ("USD", 0.6)]))
    levels = {factor: path[-1] for factor, path in sample.levels().items()}
    shifts, rows = Shifts(option, sample.AS_OF, "USD", levels, [], BUCKETS), amounts(run)
    delta = shifts.gain({"EQ/BIG": 120 * 0.4 * 0.01}) / 0.01
    assert fx_deltas(run) == pytest.approx({"EUR": delta})
    for way, move in (("UP", 0.15 / sqrt(2)), ("DOWN", -0.15 / sqrt(2))):
        loss = move * delta - shifts.gain({"EQ/BIG": 120 * 0.4 * move})
        assert rows["FX_CURV", "EUR", way, ""] == pytest.approx(loss)


def test_explain_and_what_if_have_them(run_job, index_of):
    options = index_of([("CHF", 0.4), ("USD", 0.6)]) | {"currency": "EUR"}
    trades = [trade(), trade("equity_option", **CALL, trade_id="T2", quantity=-300.0)]
    first, both = run_job(trades[:1], **options), run_job(trades, **options)
    after = first.what_if(add=pl.DataFrame(trades[1:])).summary()["after"]
    assert_same_figures(after, both.summary())
    shares = both.explain("trade").tables["contributions"]["sa"]
    assert shares.sum() == pytest.approx(both.summary()["bank"]["sa"]["total"])


def test_the_banking_book_has_them_too(run_job, index_of):
    run = run_job([trade(regulatory_book="banking")], **index_of([("EUR", 1.0)]))
    assert amounts(run) == {("FX_DELTA", "EUR", "", ""): pytest.approx(12_000)}


def test_a_hedged_share_and_an_index_kept_whole_have_none(run_job, index_of):
    hedged = index_of([("EUR", 0.5), ("JPY", 0.5)], currency=["USD", None])
    assert fx_deltas(run_job([trade()], **hedged)) == pytest.approx({"JPY": 6000})
    whole = index_of([("EUR", 0.05)] * 20, 'standardised.keep_whole = ["EQ/BIG"]')
    assert not fx_deltas(run_job([trade()], **whole))


def test_an_index_of_foreign_shares_needs_its_own_currency(run_job, problems, index_of):
    ((*place, message),) = problems([trade()], **index_of([("EUR", 1.0)], priced_in=None))
    assert place == ["trades.csv", 2, "currency"]
    assert "EQ/BIG holds shares in EUR" in message
    assert not fx_deltas(run_job([trade()], **index_of([("USD", 1.0)], priced_in=None)))
