"""Funds that go by their mandates. Each figure is worked by hand."""

from math import sqrt

import polars as pl
import pytest

import riskgrid
from tests.approaches.standardised.test_rows import CALL, ONLY
from tests.banks import assert_same_figures
from tests.sample import AS_OF, changed, trade

FACTORS = changed(BIG={"bucket": None, "sector": "fund"})
WORTH = 12_000
LARGE = {"asset": "equity", "bucket": "5", "limit": 1.0}
SMALL = {"asset": "equity", "bucket": "10", "limit": 0.3, "rating": "B-"}
BONDS = {"asset": "bond", "bucket": "4", "limit": 1.0, "rating": "BBB", "duration": 6.0}
JUNK = BONDS | {"bucket": "11", "rating": "B"}
CASH = {"asset": "cash", "limit": 1.0}
BOND_WEIGHT = 6 * (0.03 + 0.011 / sqrt(2))


def two_buckets(first, second):
    """In the high scenario, which binds on a long portfolio."""
    return sqrt(first**2 + second**2 + 2 * 1.25 * 0.15 * first * second)


@pytest.fixture
def mandate(tmp_path):
    """Return the options of a job in which BIG is a fund with these holdings."""

    def options(holdings, approved="yes", more=""):
        rows = [{"fund": "EQ/BIG", "approved": approved} | holding for holding in holdings]
        pl.DataFrame(rows).write_csv(tmp_path / "mandates.csv")
        return {"factors": FACTORS, "more": f'{ONLY}mandates = "{tmp_path}/mandates.csv"\n{more}'}

    return options


@pytest.mark.parametrize(
    ("holdings", "weight", "default_weight"),
    [
        ([LARGE, SMALL], two_buckets(0.7 * 0.3, 0.3 * 0.5), 0.7 * 0.15 + 0.3 * 0.3),
        ([LARGE | {"leverage": 1.2}, SMALL], two_buckets(0.9 * 0.3, 0.3 * 0.5), 0.225),
        ([CASH, LARGE | {"limit": 0.4}], 0.4 * 0.3, 0.4 * 0.15),
        ([{"asset": "equity", "limit": 1.0}], 0.7, 0.15),
        ([BONDS], BOND_WEIGHT, 0.06),
        ([BONDS | {"currency": "EUR"}], BOND_WEIGHT + 0.15 / sqrt(2), 0.06),
        ([BONDS, LARGE | {"limit": 0.25}], 0.75 * BOND_WEIGHT + 0.25 * 0.3, 0.0825),
        ([{"asset": "commodity", "bucket": "7", "limit": 1.0}], 0.2, 0.0),
        ([CASH], 0.0, 0.0),
    ],
)
def test_a_fund_holds_what_costs_most(run_job, mandate, holdings, weight, default_weight):
    charges = run_job([trade()], **mandate(holdings)).summary()["bank"]["sa"]
    assert charges["drc"] == pytest.approx(WORTH * default_weight)
    assert charges["total"] == pytest.approx(WORTH * (weight + default_weight))


@pytest.mark.parametrize("rules", ["basel-2019", "eu-crr3", "japan-fsa", "uk-pra"])
def test_it_stands_alone(run_job, mandate, rules):
    short = trade(trade_id="T2", underlying="SMALL", currency="EUR", quantity=-1000.0)
    options = mandate([LARGE], more=f'rules = "{rules}"')
    charges = run_job([trade(), short], **options).summary()["bank"]["sa"]
    alone = 14_000 * 1.08 * (0.5 + 0.15 / sqrt(2))
    assert charges["total"] == pytest.approx(WORTH * (0.3 + 0.15) + alone)


@pytest.mark.parametrize(
    ("rules", "limits", "default_weight"),
    [
        ("basel-2019", {"D": 0.1, "CCC": 0.2, "B": 0.4}, 0.1 + 0.2 * 0.5 + 0.4 * 0.3 + 0.3 * 0.06),
        ("basel-2019", {"BB": 0.6}, 0.15),
        ("basel-2019", {"D": 0.2}, 0.15),
        ("eu-crr3", {"CCC": 1.0}, 0.15),
    ],
)
def test_without_approval_it_only_raises_the_default_weight(
    run_job, mandate, rules, limits, default_weight
):
    holdings = [BONDS, *(JUNK | {"rating": r, "limit": limit} for r, limit in limits.items())]
    options = mandate(holdings, approved=None, more=f'rules = "{rules}"')
    charges = run_job([trade()], **options).summary()["bank"]["sa"]
    assert charges["total"] == pytest.approx(WORTH * (0.7 + default_weight))


def test_no_short_hedges_a_high_yield_funds_default(run_job, mandate):
    short = trade(trade_id="T2", underlying="SMALL", currency="EUR", quantity=-1000.0)
    run = run_job([trade(), short], **mandate([JUNK], approved="no"))
    assert run.summary()["bank"]["sa"]["drc"] == pytest.approx(0.3 * WORTH)


@pytest.mark.parametrize(("leverage", "fall"), [(1.0, 0.3), (4.0, 0.9999)])
def test_curvature_shifts_a_fund_by_its_own_weight(run_job, mandate, leverage, fall):
    """The put expires tomorrow far from the money, so it has no delta, and then pays in full."""
    put = {"strike": 96.0, "call_put": "put", "maturity": "2024-02-01", "quantity": -100.0}
    options = mandate([LARGE | {"limit": leverage, "leverage": leverage}])
    run = run_job([trade("equity_option", **CALL | put)], **options)
    classes = run.standardised.tables["classes"]
    curvature = classes.filter(scenario="medium", desk="Desk", risk_type="EQ_CURV")["capital"]
    assert curvature.item() == pytest.approx(100 * (96 - 120 * (1 - fall)), rel=2e-3)


@pytest.mark.parametrize("rules", ["basel-2019", "eu-crr3", "uk-pra"])
def test_its_buckets_are_basels_under_any_rules(run_job, mandate, rules):
    run = run_job([trade()], **mandate([JUNK], more=f'rules = "{rules}"'))
    weight = 6 * (0.12 + 0.011 / sqrt(2))
    assert run.summary()["bank"]["sa"]["total"] == pytest.approx(WORTH * (weight + 0.3))


def test_explain_what_if_and_the_export_agree(run_job, mandate, tmp_path):
    trades = [trade(), trade("equity_option", **CALL, trade_id="T2", quantity=-50.0)]
    options = mandate([LARGE, SMALL])
    first, both = run_job(trades[:1], **options), run_job(trades, **options)
    total = both.summary()["bank"]["sa"]["total"]
    after = first.what_if(add=pl.DataFrame(trades[1:])).summary()["after"]
    assert_same_figures(after, both.summary())
    assert both.explain("trade").tables["contributions"]["sa"].sum() == pytest.approx(total)
    both.standardised.crif().write_csv(tmp_path / "out.csv")
    again = riskgrid.standardised(tmp_path / "out.csv", as_of=AS_OF, currency="USD").summary()
    assert again["bank"]["sa"]["total"] == pytest.approx(total)
    assert not again["warnings"]


@pytest.mark.parametrize(
    ("holdings", "column", "words"),
    [
        ([SMALL], "limit", "add up to 0.3"),
        ([LARGE | {"leverage": 2.0}], "limit", "under its assets of 2"),
        ([LARGE | {"limit": 100.0}], "limit", "20"),
        ([LARGE | {"fund": "SMALL"}], "fund", "does not have the sector fund"),
        ([LARGE | {"bucket": "14"}], "bucket", "is not a bucket"),
        ([LARGE | {"duration": 3.0}], "duration", "does not apply to equity"),
        ([LARGE | {"rating": "good"}], "rating", "is not a rating"),
        ([BONDS | {"rating": "B"}], "bucket", "is for investment grade"),
        ([BONDS | {"duration": None}], "duration", "a bond needs it"),
        ([LARGE, SMALL | {"approved": "no"}], "approved", "differs from an earlier row"),
    ],
)
def test_a_mandate_that_does_not_settle_the_charge_is_refused(
    problems, mandate, holdings, column, words
):
    ((file, _, blamed, message),) = problems([trade()], **mandate(holdings))
    assert (file, blamed) == ("mandates.csv", column)
    assert words in message
