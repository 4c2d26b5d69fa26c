import datetime as dt

import polars as pl

from riskgrid.approaches.banking_book import counterparties, derivatives
from riskgrid.approaches.building_blocks.shard import SCHEMA as LEGS
from riskgrid.columns import ROW
from tests.sample import trade


def test_a_derivative_with_no_notional_left_still_counts_at_its_value(read_job):
    inputs, ends = read_job([trade()]), dt.date(2030, 1, 2)
    own = {ROW: 2, "id": "D", "traded_as": "otc", "counterparty": "X", "maturity": ends}
    trades = pl.DataFrame([own], derivatives.SCHEMA).with_columns(value=70.0)
    legs = LEGS.to_frame().with_columns(issuer_category=pl.lit(""))
    method, rules = "current_exposure", inputs.rules.counterparty
    sums = counterparties.sums_of(trades, legs, inputs.market, method, rules)
    parties = pl.DataFrame(
        {"counterparty": "X", "netting_set": "", "collateral": 0.0, "risk_weight": 0.5}
    )
    found, _ = counterparties.figures([sums], parties, method, rules)
    assert (found["exposure"], found["rwa"]) == (70, 35)
