import logging

import pytest

from riskgrid.job import slow_models
from tests.sample import trade

PUT = {"underlying": "BIG", "maturity": "2025-01-15", "strike": 120, "call_put": "put"}
AMERICANS = [trade("american_option", trade_id=name, **PUT) for name in "AB"]


@pytest.mark.parametrize(
    ("trades", "setting", "is_told"),
    [
        (AMERICANS, "", True),
        (AMERICANS, "accuracy = 2", True),
        (AMERICANS[:1], "", False),
        (AMERICANS, 'american = "numerical"', False),
        (AMERICANS, 'american = "bjerksund_stensland"', False),
    ],
)
def test_many_trades_under_a_slow_default_are_told(
    run_job, caplog, monkeypatch, trades, setting, is_told
):
    monkeypatch.setattr(slow_models, "MANY", 2)
    with caplog.at_level(logging.INFO, "riskgrid"):
        run_job(trades, more='measures = ["var"]', pricing=setting)
    notes = [own.message for own in caplog.records if own.event == "note"]
    assert ["2 trades" in own and "bjerksund_stensland" in own for own in notes] == [True] * is_told
