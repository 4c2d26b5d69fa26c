import datetime as dt
from dataclasses import replace

import pytest

from riskgrid.job.load import load_inputs
from riskgrid.market.refine import with_pillars
from tests import sample
from tests.market.quotes.test_convert import CREDIT, SPREADS, STRESS, TENORS, history, standard
from tests.pricing import portfolio
from tests.sample import trade

FUTURE = {"start": dt.date(2028, 3, 15), "maturity": dt.date(2028, 6, 21), "calendar": "TARGET"}


def test_further_pillars_change_no_price_that_rests_on_a_curves_conventions(tmp_path):
    trades = [
        standard(dt.date(2030, 6, 20), 0.01),
        trade("rate_future", currency="EUR", strike=96.0, day_count="ACT/360", **FUTURE),
    ]
    factors = [
        {"factor": "IR/EUR", "interpolation": "log_linear", "futures_volatility": 0.012},
        {"factor": "CS/ACME", "quote_recovery": 0.25} | CREDIT,
    ]
    past = history(IR_EUR=(TENORS, 0.01, 0.003), CS_ACME=(SPREADS, 0.05, 0.004))
    job = sample.write_job(
        tmp_path, trades, past=past, factors=factors, currency="EUR", more=STRESS
    )
    inputs = load_inputs(job)
    finer = with_pillars(
        inputs.market, {"IR": ("1M", "3Y", "7Y", "40Y"), "CS": ("2Y", "6Y", "20Y")}
    )
    assert len(finer.factors) == len(inputs.market.factors) + 7
    assert portfolio(replace(inputs, market=finer)).pv == pytest.approx(
        portfolio(inputs).pv, rel=1e-10
    )
