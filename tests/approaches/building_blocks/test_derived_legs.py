"""Legs from the pricer: of autocallables, and of plug-ins."""

import datetime as dt
import math

import polars as pl
import pytest
from scipy.stats import multivariate_normal

from tests import sample
from tests.blocks import FLAT, RATE, charges, discount, zero_coupon
from tests.sample import AS_OF, bond, trade

RATES, MATRIX = "interest_rate.general", 'standardised.options = "scenario-matrix"'
YEAR, END = dt.date(2025, 1, 31), dt.date(2027, 1, 29)
VOLATILITY, CORRELATION = 0.3, 0.5
MARKET = {
    "past": FLAT.with_columns(
        *(pl.lit(100.0).alias(f"EQ/{name}") for name in "ABC"),
        *(pl.lit(VOLATILITY).alias(f"EQVOL/{name}/1Y") for name in "ABC"),
        *(pl.lit(CORRELATION).alias(f"CORR/A/{name}") for name in "BC"),
    ),
    "factors": [
        *sample.changed(ACME={"rating": "A"}),
        *(
            {"factor": f"EQ/{name}", "currency": "USD", "country": country}
            for name, country in zip("ABC", ("US", "CA", "US"), strict=True)
        ),
    ],
}
FIVE_YEARS = {"start": AS_OF, "maturity": "2029-01-31", "frequency": "1Y", "quantity": 1e6}
SAFE = trade(
    "autocallable",
    **{"underlying": "A", "initial_prices": "100", "coupon": 0.05, "note_issuer": "ACME"},
    **{"call_barrier": 1.0, "protection_barrier": 0.0, "coupon_barrier": 0.0},
    **FIVE_YEARS,
)


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_a_note_whose_payments_are_sure_is_that_bond(run_job, method):
    plain = bond(rate=0.05, **FIVE_YEARS)
    books = {
        "held": [SAFE | {"first_call": "2029-01-31"}],
        "bond": [plain],
        "called": [SAFE | {"call_barrier": 1e-4, "first_call": "2026-01-31"}],
        "short bond": [plain | {"maturity": "2026-01-31"}],
        "closed": [SAFE, SAFE | {"quantity": -1e6}],
    }
    books = charges(run_job, books, f'standardised.rates = "{method}"', **MARKET)
    assert books["held"] == pytest.approx(books["bond"], rel=1e-6)
    assert books["called"][RATES] == pytest.approx(books["short bond"][RATES], rel=1e-5)
    assert books["closed"] == {}


def worst_of(first=100.0, second=100.0, volatilities=(VOLATILITY, VOLATILITY)):
    """Return the value of a million times the least of 1 and two performances (Stulz, 1982)."""
    years = (YEAR - AS_OF).days / 365
    prices, deviations = (first / 100, second / 100), [v * math.sqrt(years) for v in volatilities]
    apart = math.sqrt(sum(d**2 for d in deviations) - 2 * CORRELATION * math.prod(deviations))
    lower = [
        (math.log(s) + RATE * years) / d - d / 2 for s, d in zip(prices, deviations, strict=True)
    ]

    def both(x, y, correlation):
        return multivariate_normal([0, 0], [[1, correlation], [correlation, 1]]).cdf([x, y])

    value = discount(YEAR) * both(*lower, CORRELATION)
    for one, other in ((0, 1), (1, 0)):
        is_least = math.log(prices[other] / prices[one]) / apart - apart / 2
        correlation = (deviations[one] - CORRELATION * deviations[other]) / apart
        value += prices[one] * both(-lower[one] - deviations[one], is_least, correlation)
    return 1e6 * value


WORST = SAFE | {"underlying": "A;B", "initial_prices": "100;100", "maturity": YEAR, "coupon": 0.0}
WORST |= {"protection_barrier": 1.0, "note_issuer": None, "quantity": -1e6}


def test_a_worst_of_has_a_delta_to_each_share_and_greeks_in_each_market(run_job):
    books = {
        "two markets": [WORST | {"quantity": 1e6}],
        "one market": [WORST | {"underlying": "A;C", "quantity": 1e6}],
        "hedged": [WORST, trade(underlying="A", quantity=5000.0)],
    }
    books = charges(run_job, books, **MARKET)
    value, up, down = (worst_of(price) for price in (100, 104, 96))
    delta, gamma = (up - down) / 0.08, (up - 2 * value + down) / 0.04**2
    together = (worst_of(104, 104) - 2 * value + worst_of(96, 96)) / 0.04**2
    vega = (worst_of(volatilities=(0.315, 0.3)) - worst_of(volatilities=(0.285, 0.3))) / 0.1
    wanted = {
        RATES: 0.007 * (value - 2 * delta),
        "equity.specific": 0.16 * delta,
        "equity.general": 0.16 * delta,
        "equity.gamma": -gamma * 0.08**2,
        "equity.vega": -vega / 2,
    }
    assert books["two markets"] == pytest.approx(wanted, rel=0.05)
    assert books["one market"]["equity.gamma"] == pytest.approx(-together * 0.08**2 / 2, rel=0.05)
    for part in ("equity.specific", "equity.general"):
        assert books["hedged"][part] == pytest.approx(0.08 * 500_000, rel=0.01)


def test_a_worst_of_is_in_the_matrix_of_each_market(run_job):
    book = charges(run_job, {"D": [WORST | {"quantity": 1e6}]}, MATRIX, **MARKET)["D"]
    loss = worst_of() - worst_of(92, volatilities=(0.375, 0.3))
    assert book["equity.scenario_matrix"] == pytest.approx(2 * loss, rel=0.02)
    assert sorted(book) == ["equity.scenario_matrix", "equity.specific", RATES]


PLUGINS = """
from dataclasses import replace

import numpy as np
import polars as pl

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.plugin import Column, Credit, Pricer, Product, on_paths, priced_by, read


def discounted(levels, rate, out):
    out[:] = np.exp(-rate.at(levels))


def terms(trades, market):
    accrued = (market.accrued(trades[role], trades["maturity"]) for role in ("discount", "spread"))
    return [next(accrued).plus(next(accrued))]


def mean_of_last(prices, trade):
    paid = np.zeros_like(prices[:, :, 0])
    paid[:, -1] = prices[:, -1].mean(axis=1)
    return paid


ZERO = Product(
    "zero",
    [Column("maturity", "date"), Column("underlying", required=False)],
    lambda market: [read("discount", "IR", "currency"), read("spread", "CS", "underlying")],
    priced_by(Pricer(terms, discounted, is_linear=True)),
)
FACE = pl.col("quantity")
ALL = [
    ZERO,
    replace(ZERO, type="stated_zero", at_default=lambda *_: Credit("spread", FACE, FACE)),
    on_paths("basket", [], mean_of_last),
    *(
        Product(f"bare_{type}", product.columns, product.reads, product.positions)
        for type, product in PRODUCTS.items()
    ),
]
"""
CALL = {"maturity": END, "call_put": "call", "quantity": -1000.0}
BUILT_IN = {
    "share": trade(),
    "oil": trade("commodity", underlying="OIL"),
    "oil forward": trade("commodity_forward", underlying="CORN", maturity=END, strike=4.0),
    "forward": trade("fx_forward", underlying="EURJPY", currency="JPY", maturity=END, strike=150),
    "call": trade("equity_option", underlying="SMALL", currency="EUR", strike=15.0, **CALL),
    "oil call": trade("commodity_option", underlying="OIL", strike=80.0, **CALL),
    "cross call": trade("fx_option", underlying="EURJPY", currency="JPY", strike=160.0, **CALL),
}


@pytest.fixture
def with_plugins(run_job, tmp_path):
    (tmp_path / "bank.py").write_text(PLUGINS)

    def charge(books, more=""):
        return charges(run_job, books, f'plugins = ["../bank.py:ALL"]\n{more}', **MARKET)

    return charge


@pytest.mark.parametrize("method", ["delta-plus", "scenario-matrix", "simplified"])
def test_a_pricer_alone_gives_the_charges_of_the_described_product(with_plugins, method):
    """The simplified method carves out only a plug-in's calls and puts on a `spot`."""
    trades = {
        name: one | {"hedges": "yes"} if method == "scenario-matrix" and name == "share" else one
        for name, one in BUILT_IN.items()
    }
    if method == "simplified":
        trades = {name: trades[name] | {"quantity": 1000.0} for name in ("call", "oil call")}
    books = {name: [one] for name, one in trades.items()}
    books |= {
        f"bare {name}": [one | {"type": f"bare_{one['type']}"}] for name, one in trades.items()
    }
    books = with_plugins(books, f'standardised.options = "{method}"')
    books.get("oil forward", {}).pop("commodity.general", None)  # on its units, not its delta
    books.get("bare oil forward", {}).pop("commodity.general", None)
    for name in trades:
        assert books[name], name
        assert books[f"bare {name}"] == pytest.approx(books[name], rel=1e-5), name


def test_a_plug_ins_debt_and_shares(with_plugins):
    zero = trade("zero", underlying="ACME", maturity=END, quantity=1e6)
    swaption = {"maturity": YEAR, "tenor": "5Y", "strike": 0.04, "call_put": "call"}
    swaption |= {"frequency": "1Y", "day_count": "30/360", "quantity": -1e6}
    basket = {"underlying": "A;B", "start": AS_OF, "maturity": YEAR, "frequency": "1Y"}
    books = with_plugins(
        {
            "zero": [zero],
            "stated": [zero | {"type": "stated_zero"}],
            "bond": [zero_coupon(1e6, END) | {"underlying": "ACME"}],
            "closed": [zero, zero | {"quantity": -1e6}],
            "basket": [trade("basket", **basket)],
            "swaption": [trade("swaption", **swaption)],
            "bare swaption": [trade("bare_swaption", **swaption)],
        }
    )
    assert books["zero"] == pytest.approx(books["bond"], rel=1e-6)
    assert books["stated"] == pytest.approx(books["bond"], rel=1e-6)
    assert books["closed"] == {}
    for part in ("equity.specific", "equity.general"):
        assert books["basket"][part] == pytest.approx(0.08 * 10_000, rel=1e-3)
    vega = "interest_rate.vega"
    assert books["bare swaption"][vega] == pytest.approx(books["swaption"][vega], rel=1e-5)
    assert sorted(books["bare swaption"]) == sorted(books["swaption"])
