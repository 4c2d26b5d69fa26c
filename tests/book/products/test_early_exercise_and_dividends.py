import random
import re

import numpy as np
import pytest

import riskgrid
from riskgrid.errors import InputError
from tests import exotics
from tests.exotics import AS_OF, DIVIDENDS, SPOTS, after, markets, option, trade, values
from tests.oracle import exotics as oracle
from tests.oracle.market import date

HALF_A_POINT = 0.5e-4
DEFAULT = ({"EQ": 1e-14 - 1},)


def random_options(type, name, count):
    rng = random.Random(name)
    return [
        option(
            type,
            name,
            rng.choice([2, 30, 200, 500, 1000]),
            rng.uniform(0.8, 1.25),
            rng.choice(["call", "put"]),
        )
        for _ in range(count)
    ]


@pytest.mark.parametrize(
    ("type", "name"),
    [
        *(("american_option", name) for name in ("FLAT", "WILD", "PAYER", "SKEW", "OIL")),
        *(("american_option", name) for name in ("EURUSD", "GBPUSD", "EURCHF")),
        ("equity_option", "PAYER"),
    ],
)
def test_against_quantlibs_finite_differences(tmp_path, type, name):
    trades, today = random_options(type, name, 6), next(markets())
    wanted = [
        [oracle.on_grid(own, market, today, DIVIDENDS) for market in markets()] for own in trades
    ]
    got = values(tmp_path, trades, currency=trades[0]["currency"])
    np.testing.assert_allclose(got, wanted, rtol=0, atol=HALF_A_POINT * SPOTS[name])


def test_the_approximation_is_a_setting_that_never_ignores_a_dividend(tmp_path):
    trades = [option("american_option", name, 700, 1.1) for name in ("FLAT", "PAYER")]
    exact = values(tmp_path / "a", trades)
    rough = values(tmp_path / "b", trades, pricing='american = "bjerksund_stensland"')
    assert (exact[0] - rough[0] > 0.02).all()
    np.testing.assert_array_equal(exact[1], rough[1])


def forward(market, until, paid_until=None):
    curve = market.yields("IR/USD")
    paid = [(date(day), cash) for _, day, cash in DIVIDENDS if AS_OF < day <= (paid_until or until)]
    left = market.levels["EQ/PAYER"] - sum(cash * curve.discount(day) for day, cash in paid)
    return left / curve.discount(date(until))


def test_linear_products_lose_the_dividends(tmp_path):
    terms = {"underlying": "PAYER", "maturity": after(439), "strike": 90.0}  # an ex-dividend date
    swap = {"start": AS_OF, "frequency": "1T", "day_count": "ACT/360", "rate": 0.0}
    trades = [
        *(trade(type, **terms) for type in ("equity_future", "equity_forward")),
        *(trade("equity_swap", **terms, **swap, return_type=own) for own in ("price", "total")),
    ]
    for got, market in zip(values(tmp_path, trades).T, markets(), strict=True):
        factor, gain = (
            market.yields("IR/USD").discount(date(after(439))),
            forward(market, after(439)) - 90,
        )
        whole = forward(market, after(439), AS_OF) - 90
        np.testing.assert_allclose(
            got, [gain, factor * gain, factor * gain, factor * whole], rtol=1e-12
        )


def test_a_share_at_zero_pays_no_dividends(tmp_path):
    trades = [
        trade("equity_forward", underlying="PAYER", maturity=after(400), strike=100.0),
        *(option(type, "PAYER", 400) for type in ("equity_option", "american_option")),
        *(option(type, "PAYER", 400, 1, "call") for type in ("equity_option", "american_option")),
        *(option("american_option", "FLAT", 400, 1, side) for side in ("put", "call")),
        option("digital_option", "PAYER", 400, payout=100),
        exotics.asian("PAYER", 400),
    ]
    cash = 100 * next(markets()).yields("IR/USD").discount(date(after(400)))
    wanted = [-cash, cash, 100, 0, 0, 100, 0, cash, cash]
    np.testing.assert_allclose(values(tmp_path, trades, DEFAULT)[:, 0], wanted, atol=1e-3)


def test_a_short_option_is_right_far_from_its_strike(tmp_path):
    dividends, shocks = [("PAYER", after(2), 3.0)], [{"EQ": own} for own in (-0.9, -0.55, 0.7, 9)]
    trades = [option("american_option", "PAYER", 5, 1, side) for side in ("put", "call")]
    put, call = values(tmp_path, trades, shocks, dividends=dividends)
    factor = np.exp(-0.05 * 2 / 365)  # a put waits for the drop, and a call until just before it
    np.testing.assert_allclose(put, [103 * factor - 10, 103 * factor - 45, 0, 0], atol=1e-3)
    np.testing.assert_allclose(call, [0, 0, 170 - 100 * factor, 1000 - 100 * factor], atol=1e-3)


@pytest.mark.parametrize(
    ("dividends", "told"),
    [
        ([("PAYOR", after(30), 1.0)], "no EQ/PAYOR.*did you mean"),
        ([("PAYER", after(30), 1.0)], "over a year after the share's last cash dividend"),
    ],
)
def test_doubtful_dividends_are_told(tmp_path, dividends, told):
    job = exotics.write_job(tmp_path, [option("equity_option", "PAYER", 900)], dividends=dividends)
    assert re.search(told, str(riskgrid.check(job)["warnings"]))


@pytest.mark.parametrize(
    ("second", "column"),
    [((30, 1.0), "date"), ((60, 150.0), "amount"), ((60, -1.0), "amount"), ((60, None), "amount")],
)
def test_a_bad_dividend_is_refused(tmp_path, second, column):
    dividends = [("PAYER", after(30), 1.0), ("PAYER", after(second[0]), second[1])]
    job = exotics.write_job(tmp_path, [option("equity_option", "PAYER", 90)], dividends=dividends)
    with pytest.raises(InputError, match=f"dividends.csv, row 3, column {column}"):
        riskgrid.check(job)
