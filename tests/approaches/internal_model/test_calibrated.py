"""The EU's stress method, beside the same steps one return at a time."""

from math import sqrt
from statistics import mean

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from tests.sample import AS_OF, LIQUID, ROWS, changed, history, levels, trade, with_cells

DATES, FIRST = history()["date"], 20
SHARE = trade(underlying="SMALL", currency="EUR", quantity=1000.0)
FACTORS = changed(SMALL={"modellable": "no"}) + LIQUID
WORTH = 1000 * 14 * 1.08


def returns_of(days, first=FIRST, factor="EQ/SMALL"):
    prices, found = levels()[factor], []
    for day in [own for own in days if first <= own < first + 250][:-1]:
        later = [own for own in days if day < own < first + 270]
        end = min(reversed(later), key=lambda own: round(abs(10 / (own - day) - 1), 9))
        found.append((prices[end] / prices[day] - 1) * sqrt(10 / (end - day)))
    return sorted(found)


def compensated(amount, count):
    return amount * (0.95 + 1 / sqrt(count - 1.5))


def worst_mean(values):
    size, values = len(values) / 40, sorted(values, reverse=True)
    whole = int(size)
    return compensated((sum(values[:whole]) + (size - whole) * values[whole]) / size, len(values))


def fall(returns):
    if len(returns) >= 200:
        return worst_mean([-own for own in returns])
    half = [own for own in returns if own <= np.median(returns)]
    deviation = sqrt(sum((own - mean(half)) ** 2 for own in half) / (len(half) - 1.5))
    return compensated(3 * deviation - mean(half), len(half))


def every(step):
    rng = np.random.default_rng(step)
    return sorted({*np.flatnonzero(rng.random(ROWS) < 1 / step).tolist(), ROWS - 1})


@pytest.fixture
def run(run_job):
    def of(days, trades=(SHARE,), more="", start=FIRST):
        past = with_cells("EQ/SMALL", sorted({*range(ROWS)} - {*days}), None)
        more = f'rules = "eu-crr3"\nmeasures = ["imcc", "ses", "var"]\n{more}\n'
        more += f"ses.stress_start = {DATES[start]}" if start else ""
        return run_job([*trades], past=past, factors=FACTORS, more=more)

    return of


def of_bank(result):
    return result.tables["stress_losses"].filter(owner="bank").row(0, named=True)


@pytest.mark.parametrize(
    ("step", "method", "used"),
    [
        (1, "stepwise", "historical"),
        (1, "direct", "direct"),
        (3, "stepwise", "asymmetrical sigma"),
        (14, "direct", "asymmetrical sigma"),
    ],
)
def test_a_share(run, step, method, used):
    result, returns = run(every(step), more=f'ses.method = "{method}"'), returns_of(every(step))
    assert result.summary()["bank"]["ses"] == pytest.approx(WORTH * fall(returns) * sqrt(2))
    assert [of_bank(result)[key] for key in ("method", "returns", "caveat")] == [
        used,
        len(returns),
        None,
    ]


@pytest.mark.parametrize(("step", "method"), [(5, "stepwise"), (1, "direct")])
def test_the_window_is_the_worst_and_is_kept(run, step, method):
    days = every(step)
    losses = [WORTH * fall(returns_of(days, first)) * sqrt(2) for first in range(10, ROWS - 249)]
    result = run(days, more=f'ses.method = "{method}"', start=None)
    assert result.summary()["bank"]["ses"] == pytest.approx(max(losses))
    doubled = result.what_if(resize={"T1": 2000}).summary()["after"]["bank"]["ses"]
    assert doubled == pytest.approx(2 * max(losses))


@pytest.mark.parametrize("multiple", [None, 1.2])
def test_too_few_returns_fall_back_on_the_standardised_weight(run, multiple):
    result = run(every(40), more=f"ses.fallback_multiple = {multiple}" * bool(multiple))
    assert of_bank(result)["loss"] == pytest.approx(WORTH * 0.5 * (multiple or 1) * sqrt(2))
    assert (of_bank(result)["caveat"] is None) == bool(multiple)


@pytest.mark.parametrize(
    ("step", "tail", "is_complete"), [(4, None, True), (1, None, False), (1, 1.2, True)]
)
def test_a_sold_put_is_corrected_for_its_curvature(run, step, tail, is_complete):
    put = SHARE | {"type": "equity_option", "quantity": -1000.0, "strike": 11.0, "call_put": "put"}
    put["maturity"] = AS_OF.replace(year=2025)
    years = 366 / 365
    rate = np.interp(366, [7, 731], [-0.006, -0.002])

    def loss(shock):
        def value(spot):
            d = (np.log(spot / 11) + (rate + 0.125) * years) / (0.5 * sqrt(years))
            return 11 * np.exp(-rate * years) * norm.cdf(0.5 * sqrt(years) - d) - spot * norm.cdf(
                -d
            )

        return 1080 * (value(14 * (1 - shock)) - value(14))

    shock = fall(returns_of(every(step)))
    curvature = (loss(0.8 * shock) - 2 * loss(shock) + loss(1.2 * shock)) / loss(shock)
    wanted = loss(shock) * (1 + 12.5 * ((tail or 1.04) - 1) * curvature) * sqrt(2)
    found = of_bank(run(every(step), [put], f"ses.tail_parameter = {tail}" * bool(tail)))
    assert (found["loss"], found["caveat"] is None) == (pytest.approx(wanted), is_complete)


def test_a_bucket_moves_its_factors_together(run_job):
    """A forward is linear, so the loss is the sum of those that each gives alone."""
    cash = trade("commodity_forward", underlying="OIL", maturity="2024-04-30", strike=70.0)
    factors = changed(OIL={"modellable": "no"}) + LIQUID
    more = f'rules = "eu-crr3"\nmeasures = ["ses"]\nses.stress_start = {DATES[FIRST]}\n'
    apart, together = (
        run_job([cash], factors=factors, more=more + own)
        .tables["stress_losses"]
        .filter(owner="bank")
        for own in ("", "ses.net_buckets = true")
    )
    held = pl.col("loss") > 0
    assert (len(apart.filter(held)), len(together.filter(held))) == (2, 1)
    assert together["loss"].sum() == pytest.approx(apart["loss"].sum())


@pytest.fixture
def run_proxied(run_job):
    def of(days):
        past = with_cells("EQ/SMALL", sorted({*range(ROWS)} - {*days}), None)
        factors = changed(SMALL={"modellable": "no", "proxy": "EQ/BIG"}, BIG={"modellable": "yes"})
        factors += LIQUID
        more = f'rules = "eu-crr3"\nmeasures = ["imcc", "ses"]\nses.stress_start = {DATES[10]}'
        return run_job([SHARE], past=past, factors=factors, more=more)

    return of


def test_a_proxied_name_without_a_stress_year_takes_its_basis_and_not_its_whole_weight(run_proxied):
    result, basis = run_proxied(range(260, ROWS)), levels()["EQ/SMALL"] / levels()["EQ/BIG"]
    ends = {day: min(day + 10, ROWS - 1) for day in range(260, ROWS - 1)}
    returns = [(basis[end] / basis[day] - 1) * sqrt(10 / (end - day)) for day, end in ends.items()]
    assert result.summary()["bank"]["imcc_by_class"]["equity"] > 0
    assert result.summary()["bank"]["ses"] == pytest.approx(WORTH * fall(returns) * sqrt(2))
    assert "the latest year's basis stands in" in of_bank(result)["caveat"]


def test_a_proxied_name_that_takes_its_whole_weight_is_not_in_es_too(run_proxied):
    bank = run_proxied(every(40)).summary()["bank"]
    assert bank["ses"] == pytest.approx(WORTH * 0.5 * sqrt(2))
    assert bank["imcc_by_class"]["equity"] == 0
