"""The limits that QuantLib's own engines cannot reach, and the American approximation's error."""

import math
from itertools import product

import mpmath as mp
import numpy as np
import pytest
import QuantLib as ql

from riskgrid_kernels.american import american
from riskgrid_kernels.barrier import barrier
from riskgrid_kernels.quotes import Quote

TODAY = ql.Date(1, 1, 2024)


def value(kernel, spot, rate, income, deviation, *terms):
    """One option; `rate`, `income` and `deviation` are for its whole life."""
    levels = np.repeat([[spot], [rate], [income], [deviation]], 32, axis=1).astype(float)
    quotes = [Quote(np.full((1, 2), row, np.int32), np.array([[1.0, 0.0]])) for row in range(4)]
    out = np.empty((1, 32))
    kernel(
        levels, *quotes, *(np.array([t if isinstance(t, bool) else float(t)]) for t in terms), out
    )
    return out[0, 0]


@pytest.mark.parametrize("deviation", [0, 1e-9, 1e-4])
@pytest.mark.parametrize(
    ("level", "knocks_in", "wanted"),
    [
        (120, False, 100 - 90 * math.exp(-0.1)),  # the forward, 110.5, stops short
        (120, True, 2 * math.exp(-0.1)),
        (105, False, 2 * 100 / 105),  # touched when the price has grown by 5%
        (105, True, 100 - 90 * math.exp(-0.1)),
    ],
)
def test_a_barrier_without_volatility(deviation, level, knocks_in, wanted):
    got = value(barrier, 100, 0.1, 0, deviation, 90, 1, level, -1, knocks_in, 2)
    assert got == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize("spot", [80, 79])
def test_a_scenario_at_or_through_the_barrier_knocks(spot):
    terms = (0.0, 0.0, 0.0, 100, -1, 80, 1)
    assert value(barrier, spot, *terms, False, 3) == 3
    assert value(barrier, spot, *terms, True, 3) == pytest.approx(100 - spot)


@pytest.mark.parametrize(
    ("rate", "deviation", "level"), list(product([-0.005, -0.03], [0.05, 0.2], [80, 97]))
)
def test_a_rebate_at_the_touch_under_negative_rates(rate, deviation, level):
    h, drift = math.log(level / 100), -(deviation**2) / 2

    def density(t):
        return -h / (deviation * t**1.5) * mp.npdf((h - drift * t) / (deviation * mp.sqrt(t)))

    exact = mp.quad(lambda t: mp.exp(-rate * t) * density(t), [0, 0.01, 0.1, 1])
    # A put struck below its barrier pays nothing but the rebate.
    got = value(barrier, 100, rate, rate, deviation, 50, -1, level, 1, False, 1)
    assert abs(got - exact) < abs(rate) ** 3


@pytest.mark.parametrize(
    ("spot", "rate", "income", "sign", "wanted"),
    [
        (80, 0.05, 0.0, -1, 20),  # exercised now
        (120, 0.05, 0.0, -1, 0),
        (120, 0.05, 0.0, 1, 120 - 100 * math.exp(-0.05)),  # held to expiry
        (120, 0.0, 0.05, 1, 20),
        # Held until the price reaches K r / q = 125, which takes 0.408 of its life.
        (120, 0.5, 0.4, 1, 25 * (120 / 125) ** 5),
    ],
)
def test_an_american_option_without_volatility(spot, rate, income, sign, wanted):
    assert value(american, spot, rate, income, 0, 100, sign) == pytest.approx(wanted, abs=1e-10)


@pytest.mark.parametrize(
    "market", [(-1, 0.01, 0.02, 0.2), (100, 0.01, 0.02, -0.2), (100, math.nan, 0.02, 0.2)]
)
def test_an_impossible_market_has_no_price(market):
    for knocks_in, level, side in product([False, True], [50, 150], [1, -1]):
        assert math.isnan(value(barrier, *market, 100, 1, level, side, knocks_in, 1))
    assert all(math.isnan(value(american, *market, 100, sign)) for sign in (1, -1))


def exact_american(spot, rate, income, volatility, years, sign):
    ql.Settings.instance().evaluationDate = TODAY
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, ql.Actual365Fixed()))
        for r in (income, rate)
    ]
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, ql.Actual365Fixed())
    process = ql.BlackScholesMertonProcess(
        ql.makeQuoteHandle(spot), *curves, ql.BlackVolTermStructureHandle(surface)
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if sign > 0 else ql.Option.Put, 100)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + 365 * years))
    option.setPricingEngine(ql.BinomialVanillaEngine(process, "lr", 601))
    return option.NPV()


@pytest.mark.parametrize(("years", "stated"), [(1, 0.003), (3, 0.005)])
def test_the_american_approximation_is_within_its_stated_error(years, stated):
    cases = product(
        [70, 90, 100, 110, 140], [-0.01, 0.02, 0.08], [-0.005, 0, 0.05], [0.1, 0.25, 0.5], [1, -1]
    )
    shortfalls = [
        exact_american(s, r, q, v, years, sign)
        - value(american, s, r * years, q * years, v * years**0.5, 100, sign)
        for s, r, q, v, sign in cases
    ]
    assert min(shortfalls) > -1e-4  # a lower bound, up to the tree's own error
    assert max(shortfalls) < stated * 100


def test_a_negative_rate_changes_no_bit_of_a_rebate_beside_it():
    levels = np.array([np.linspace(*ends, 21) for ends in ((90, 110), (0.01, 0.05), (0.1, 0.2))])
    rows = (0, 1, 1, 2)  # the income is the rate, as for a forward
    quotes = [Quote(np.full((1, 2), row, np.int32), np.array([[1.0, 0.0]])) for row in rows]
    terms = [np.array([own]) for own in (50.0, -1.0, 80.0, 1.0, False, 1.0)]
    before, after = np.empty((2, 1, 21))
    barrier(levels, *quotes, *terms, before)
    levels[1, 0] = -0.03
    barrier(levels, *quotes, *terms, after)
    np.testing.assert_array_equal(after[0, 1:], before[0, 1:])
