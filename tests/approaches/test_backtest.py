import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskgrid.approaches import backtest
from riskgrid.rules import load_rules
from tests.commands import call_here

RULES = load_rules("basel-2019").backtest
DATES = np.busday_offset("2023-01-02", np.arange(250))
PNL = np.arange(250.0)


def year(**columns):
    usual = {"date": DATES, "var_99": 10.0, "var_975": 5.0}
    return pl.DataFrame(
        usual | dict.fromkeys(("actual", "hypothetical", "risk_theoretical"), PNL) | columns,
        nan_to_null=True,
    ).with_columns(disregarded=pl.lit(None, pl.String), nmrf_capital=pl.lit(None, pl.Float64))


def with_losses(count, size, start=0):
    return np.where((start <= PNL) & (start + count > PNL), -size, PNL)


@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), max_size=60))
def test_the_metrics_match_scipy_with_ties(pairs):
    x, y = np.array([(-5, 5), (5, -5), *pairs], dtype=float).T
    assert backtest.spearman(pl.Series(x), pl.Series(y)) == pytest.approx(
        stats.spearmanr(x, y).statistic, abs=1e-12
    )
    assert backtest.kolmogorov_smirnov(pl.Series(x), pl.Series(y)) == pytest.approx(
        stats.ks_2samp(x, y, method="asymp").statistic
    )


@pytest.mark.parametrize(
    ("spearman", "ks", "zone"),
    [
        (0.8001, 0.0899, "green"),
        (0.8, 0, "amber"),
        (1, 0.09, "amber"),
        (0.7, 0.12, "amber"),
        (0.6999, 0, "red"),
        (1, 0.1201, "red"),
        (None, 0, "red"),
    ],
)
def test_zones_at_their_boundaries(spearman, ks, zone):
    assert backtest.attribution_zone(spearman, ks, RULES) == zone


@pytest.mark.parametrize(
    ("steps", "previous", "zone"),
    [
        (22, "red", "green"),
        (23, "green", "amber"),
        (30, "amber", "amber"),
        (31, None, "red"),
        (23, "red", "red"),
    ],
)
def test_ks_steps_and_the_return_from_red(steps, previous, zone):
    assert backtest.assess(year(risk_theoretical=PNL + steps), previous, RULES)["zone"] == zone


@pytest.mark.parametrize(
    ("count", "size", "eligible"),
    [
        (12, 11, True),
        (13, 11, False),
        (30, 10, True),
        (31, 10, False),
        (99, 5, True),
        (13, np.nan, False),
    ],
)
def test_exceptions_at_their_boundaries(count, size, eligible):
    assert (
        backtest.assess(year(actual=with_losses(count, size)), None, RULES)["eligible"] is eligible
    )


def test_the_larger_count_is_taken_not_the_union():
    days = year(actual=with_losses(4, 11), hypothetical=with_losses(7, 11, start=100))
    assert backtest.exceptions(days, "var_99") == 7


def test_the_multipliers():
    found = [
        backtest.assess_bank(year(actual=with_losses(n, 11)), RULES)["multiplier"]
        for n in range(4, 12)
    ]
    assert found == [1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]


@pytest.mark.parametrize(
    ("months", "share", "zone"), [(3, 0.5, "green"), (4, 0.5, "red"), (12, 0.4, "green")]
)
def test_four_monthly_breaches_disqualify_under_2013(months, share, zone):
    swings = (-1.0) ** PNL
    missed = (DATES.astype("M8[M]") - np.datetime64("2023-01")).astype(int) < months
    days = year(actual=swings, risk_theoretical=swings * (1 + share * missed))
    assert backtest.assess(days, None, load_rules("basel-2013").backtest)["zone"] == zone


def test_the_command_takes_each_desks_latest_year(tmp_path):
    older = year(date=DATES - 400, actual=with_losses(99, 11), desk="A")
    tables = [
        year(desk="A"),
        older,
        year(desk="B")[:100],
        year(actual=with_losses(5, 11), desk="Bank"),
    ]
    pl.concat(tables).write_csv(tmp_path / "pnl.csv")
    found = json.loads(call_here(tmp_path, "backtest", "pnl.csv", "--json").stdout)
    expected = {
        "exceptions_99": 0,
        "exceptions_975": 0,
        "spearman": 1,
        "ks": 0,
        "pla_zone": "green",
        "eligible": True,
    }
    assert {key: found["desks"]["A"][key] for key in expected} == expected
    assert (found["desks"]["B"]["eligible"], found["bank"]["multiplier"]) == (False, 1.7)
    assert "multiplier 1.70" in call_here(tmp_path, "backtest", "pnl.csv").stdout
    assert any(warning.startswith("B has no row on 150 dates") for warning in found["warnings"])


@pytest.mark.parametrize(("nudge", "breaches"), [(1, 0), (1.000001, 1)])
def test_the_monthly_limits_at_their_boundaries(nudge, breaches):
    swings, rules = (-1.0) ** PNL, load_rules("basel-2013").backtest
    for unexplained in (0.1 * np.sqrt(20 / 19), np.sqrt(0.2) * swings):
        month = year(actual=swings, risk_theoretical=swings + nudge * unexplained)[:20]
        assert backtest.monthly_breaches(month, rules) == breaches


def test_the_command_keeps_a_red_desk_out_while_it_is_amber(tmp_path):
    year(desk="A", risk_theoretical=PNL + 25).write_csv(tmp_path / "pnl.csv")
    (tmp_path / "desks.csv").write_text("desk,zone\nA,red\n")
    files = [str(tmp_path / "pnl.csv"), "--desks", str(tmp_path / "desks.csv")]
    desk = json.loads(call_here(tmp_path, "backtest", *files, "--json").stdout)["desks"]["A"]
    assert (desk["pla_zone"], desk["zone"], desk["eligible"]) == ("amber", "red", False)
