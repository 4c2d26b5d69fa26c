"""Residual risk is of what a trade now is, and of the trading book alone."""

import datetime as dt

import pytest

import riskgrid
from tests import exotics
from tests.exotics import (
    after,
    asian,
    bermudan,
    callable_bond,
    callable_swap,
    cms,
    option,
    touch,
    variance_swap,
)

BIG, UNITS = {"quantity": 1e6}, {"quantity": 1e4}
KNOCK_IN = option("barrier_option", "FLAT", 300, barrier=90, barrier_type="down_in", **UNITS)
DOUBLE = option("double_barrier_option", "FLAT", 300, lower_barrier=80, upper_barrier=120, **UNITS)
TOUCH = touch("FLAT", "at_expiry", lower_barrier=80, **BIG)
LAST_YEAR = {"start": dt.date(2020, 6, 15), "maturity": dt.date(2024, 6, 15), **BIG}
LAST_YEAR_CALLED = LAST_YEAR | {"first_call": dt.date(2021, 6, 15)}
LONG_RUN = {"start": after(-300), "maturity": after(10), "strike": 0.01, "quantity": 200.0}
# Each is of a million. By name: the trade, and its add-on.
CASES = {
    "not knocked": (KNOCK_IN, 1000),
    "knocked in": (KNOCK_IN | {"knocked": "yes"}, 0),
    "knocked in today": (KNOCK_IN | {"barrier": 101}, 0),
    "knocked in, on dividends": (KNOCK_IN | {"underlying": "PAYER", "knocked": "yes"}, 0),
    "knocked in, and marked": (KNOCK_IN | {"knocked": "yes", "residual_risk": "other"}, 1000),
    "knocked in, with a fee": (KNOCK_IN | {"knocked": "yes", "fee_schedule": "2024-06-03=5"}, 0),
    "double": (DOUBLE | {"knock": "in"}, 1000),
    "double, knocked in": (DOUBLE | {"knock": "in", "knocked": "yes"}, 0),
    "not touched": (TOUCH, 1000),
    "touched": (TOUCH | {"knocked": "yes"}, 0),
    "two fixings left": (asian(days=45, start=after(-100), **UNITS), 1000),
    "one fixing left": (asian(days=15, start=after(-100), **UNITS), 0),
    "mean past its strike": (asian(days=45, start=after(-300), strike=60, **UNITS), 0),
    "two calls left": (callable_bond(first_call=dt.date(2033, 6, 15), **BIG), 1000),
    "one call left": (callable_bond(first_call=dt.date(2034, 6, 15), **BIG), 0),
    "no call left": (callable_bond(**LAST_YEAR_CALLED), 0),
    "half repaid": (callable_bond(amortisation="2023-12-15=0.5", **BIG), 500),
    "cancellable": (callable_swap(**BIG), 1000),
    "no longer cancellable": (callable_swap(**LAST_YEAR_CALLED), 0),
    "bermudan": (bermudan(**BIG), 1000),
    "last exercise": (bermudan(tenor="1Y", **BIG), 0),
    "constant maturity": (cms(**BIG), 1000),
    "last rate fixed": (cms("cms_swap", **LAST_YEAR), 0),
    "under its cap": (variance_swap("FLAT", **LONG_RUN | {"volatility_cap": None}), 10_000),
    "at its cap": (variance_swap("FLAT", **LONG_RUN | {"volatility_cap": 0.05}), 0),
    "banking book": (callable_bond(regulatory_book="banking", **BIG), 0),
    "banking book, marked": (
        touch(
            "EURUSD", upper_barrier=1.2, regulatory_book="banking", residual_risk="exotic", **BIG
        ),
        0,
    ),
}


@pytest.fixture(scope="module")
def desks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("residual")
    trades = [trade | {"trade_id": name, "desk": name} for name, (trade, _) in CASES.items()]
    job = exotics.write_job(folder, trades, more='measures = ["sa"]')
    return riskgrid.run(job, store=folder / "store").summary()["desks"]


@pytest.mark.parametrize("name", CASES)
def test_residual_risk_follows_a_trades_state_and_book(desks, name):
    assert desks[name]["sa"]["rrao"] == pytest.approx(CASES[name][1])


def test_a_variance_swap_at_its_cap_is_a_sure_payment(desks):
    today = next(exotics.markets()).yields("IR/USD").discount(10 / 365)
    assert desks["at its cap"]["pv"] == pytest.approx(1e6 * (0.05**2 - 0.01**2) * today)
