import datetime as dt
import random

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.book.products.registry import PRODUCTS
from tests import sample
from tests.pricing import both_values
from tests.rare_terms import KINDS, rare_trades
from tests.terms import TERMS, TRADED, random_trades

IN_USD = {"USD": 1, "EUR": 1.08, "JPY": 1 / 147, "PLN": 1 / 4}


def assert_agree(folder, trades, currency="USD", **options):
    ours, theirs = both_values(folder, trades, currency=currency, **options)
    for trade, got, wanted in zip(trades, ours, theirs, strict=True):
        unit = sample.SPOTS.get(trade.get("underlying"), 1) * IN_USD[trade["currency"]]
        notional = abs(trade["quantity"]) * unit / IN_USD[currency]
        np.testing.assert_allclose(got, wanted, rtol=0, atol=1e-12 * notional, err_msg=str(trade))


@pytest.mark.parametrize(("currency", "count"), [("USD", 40), ("JPY", 10)])
@pytest.mark.parametrize("type", TRADED)
def test_random_terms_in_shocked_markets(tmp_path, type, currency, count):
    assert_agree(
        tmp_path, random_trades([type], count, seed=len(type) + ord(currency[0])), currency
    )


@pytest.mark.parametrize("kind", KINDS)
def test_rare_terms_in_shocked_markets(tmp_path, kind):
    assert_agree(tmp_path, rare_trades([kind], 24))


@pytest.mark.parametrize(
    "type", [type for type in TRADED if "maturity" in TERMS[type](random.Random(0))]
)
def test_expiry_today_has_matured(tmp_path, type):
    (trade,) = random_trades([type], 1)
    plain = {
        name: value for name, value in trade.items() if name not in ("payment_days", "amortisation")
    }
    past = {"start": dt.date(2023, 10, 31)} if "start" in trade else {}
    cash = {"cash_settled": "yes"} if PRODUCTS[type].exercise else {}
    job = sample.write_job(tmp_path, [plain | past | cash | {"maturity": sample.AS_OF}])
    assert riskgrid.check(job)["trades"]["matured"] == 1


def test_zero_volatility(tmp_path):
    flat = sample.history().with_columns(pl.col("^.*VOL/.*$") * 0)
    absolute = [
        {"factor": kind, "shock": "absolute"} for kind in ("EQVOL", "CMVOL", "FXVOL", "IRVOL")
    ]
    trades = random_trades(
        [
            "equity_option",
            "commodity_option",
            "fx_option",
            "digital_option",
            "cap_floor",
            "swaption",
        ],
        20,
    )
    assert_agree(tmp_path, trades, past=flat, factors=sample.FACTORS + absolute)


@pytest.mark.parametrize("start", [sample.AS_OF, dt.date(2023, 7, 31)])
@pytest.mark.parametrize("fixing", [None, 0.09])
def test_a_swap_period_that_begins_today_uses_its_fixing_if_it_has_one(tmp_path, start, fixing):
    terms = {"maturity": dt.date(2029, 1, 31), "frequency": "6M", "day_count": "ACT/360"}
    assert_agree(
        tmp_path, [sample.trade("swap", start=start, rate=0.04, fixing=fixing, **terms)], fixed=[]
    )
