import datetime as dt

import numpy as np
import pytest

from riskgrid.dates.civil import day_number
from riskgrid.market.horizons import liquidity_horizon, maturity_caps
from riskgrid.market.names import parse_factor
from riskgrid.rules import load_rules

RULES = load_rules("basel-2019")
TABLE_2 = [
    ("IR/SEK/1Y", None, 10),
    ("IR/CHF/1Y", None, 20),
    ("IR/PLN/1Y", None, 10),  # the domestic currency here
    ("IR/SEK-STIBOR/1Y", None, 10),
    ("XCCY/CHF/1Y", None, 20),
    ("INF/GBP-RPI/1Y", None, 10),
    ("IRVOL/USD/1Y/5Y", None, 60),
    ("DIV/X/1Y", "5", 20),
    ("REPO/X/1Y", "10", 60),
    ("FX/USDBRL", None, 10),
    ("FX/MXNZAR", None, 10),  # a first-order cross
    ("FX/USDPLN", None, 20),
    ("FXVOL/EURUSD/1M", None, 40),
    ("CS/X/5Y", "1", 20),
    ("CS/X/5Y", "9", 40),
    ("CS/X/5Y", "3", 40),
    ("CS/X/5Y", "11", 60),
    ("EQ/X", "1", 10),
    ("EQ/X", "10", 20),
    ("EQVOL/X/1M", "12", 20),
    ("EQVOL/X/1M", "9", 60),
    ("CM/X/0D", "3", 20),
    ("CM/X/0D", "7", 20),
    ("CM/X/0D", "4", 60),
    ("CMVOL/X/1M", "6", 60),
    ("CMVOL/X/1M", "10", 120),
    ("EQ/X", None, None),
    ("EQ/X", "14", None),
]


@pytest.mark.parametrize(("factor", "bucket", "days"), TABLE_2)
def test_the_horizons_of_mar33_12(factor, bucket, days):
    assert liquidity_horizon(parse_factor(factor), bucket, "PLN", RULES) == days


def test_maturity_caps_at_each_boundary():
    friday = dt.date(2024, 1, 5)
    caps = {
        1: 10,
        10: 10,
        11: 20,
        20: 20,
        21: 40,
        30: 40,
        40: 40,
        41: 60,
        60: 60,
        61: 120,
        5000: 120,
    }
    maturities = np.busday_offset(friday, list(caps)).astype(np.int32)
    assert maturity_caps(day_number(friday), maturities, RULES.es.horizons).tolist() == list(
        caps.values()
    )
