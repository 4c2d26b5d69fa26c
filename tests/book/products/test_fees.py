"""A fee is a payment beside its contract, with a liquidity horizon of its own."""

import pytest

from tests.sample import bond, trade

# A small company's price has a horizon of 20 days, and its volatility one of 60.
PUT = {"underlying": "SMALL", "currency": "EUR", "strike": 14, "call_put": "put", "quantity": 1e5}
FORWARD = {"underlying": "USDPLN", "currency": "PLN", "strike": 4, "quantity": 1e6}


@pytest.mark.parametrize(
    ("type", "terms", "ends", "paid_on"),
    [
        ("equity_option", PUT, "2024-02-07", "2025-01-31"),
        ("fx_forward", FORWARD, "2024-02-07", "2025-01-31"),
        ("fx_forward", FORWARD, "2025-01-31", "2024-02-07"),
    ],
)
def test_a_fee_changes_no_liquidity_horizon(run_job, type, terms, ends, paid_on):
    contract = trade(type, **terms, maturity=ends)
    payment = bond(underlying=None, currency=terms["currency"], rate=0.0, maturity=paid_on)
    trades = [
        contract | {"trade_id": "Both", "desk": "Together", "fee_schedule": f"{paid_on}=1000000"},
        contract,
        payment | {"trade_id": "Fee"},
    ]
    desks = run_job(trades).summary()["desks"]
    assert desks["Together"]["imcc"] == pytest.approx(desks["Desk"]["imcc"])
    assert desks["Together"]["imcc_by_class"] == pytest.approx(desks["Desk"]["imcc_by_class"])


def test_another_trades_fee_does_not_stop_an_exercise(run_job):
    pair = {"underlying": "EURUSD", "strike": 1.0, "quantity": 1e6}
    trades = [
        trade("fx_option", **pair, maturity="2024-01-31", call_put="call"),
        trade(
            "fx_forward", **pair, trade_id="T2", maturity="2024-06-28", fee_schedule="2024-03-01=9"
        ),
    ]
    assert run_job(trades, more='measures = ["var"]').trades["pv"][0] == pytest.approx(80_000)
