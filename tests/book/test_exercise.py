"""An option that expires today in the money has the figures of what it leaves."""

import pytest

from tests.sample import AS_OF, trade

EXPIRING = {"maturity": str(AS_OF), "quantity": 1e4}
SWAP = {"frequency": "1Y", "day_count": "30/360", "start": "2024-02-02"}
PAYER = trade("swaption", tenor="10Y", strike=0.02, call_put="call", **SWAP, **EXPIRING)
CALL = trade("equity_option", underlying="BIG", strike=100.0, call_put="call", **EXPIRING)
BARRIER = CALL | {"type": "barrier_option", "barrier": 110.0}
SHARES = [trade(quantity=1e4), trade("cash", quantity=-1e6)]
CASES = {
    "payer": (PAYER, [trade("swap", maturity="2034-02-02", rate=0.02, quantity=-1e4, **SWAP)]),
    "receiver": (
        PAYER | {"call_put": "put", "strike": 0.07},
        [trade("swap", maturity="2034-02-02", rate=0.07, quantity=1e4, **SWAP)],
    ),
    "call": (CALL, SHARES),
    "sold put": (
        CALL | {"type": "american_option", "call_put": "put", "strike": 130.0, "quantity": -1e4},
        [trade(quantity=1e4), trade("cash", quantity=-1.3e6)],
    ),
    "knocked in": (BARRIER | {"barrier_type": "up_in"}, SHARES),
    "not knocked out": (BARRIER | {"barrier_type": "down_out"}, SHARES),
    "commodity": (
        CALL | {"type": "commodity_option", "underlying": "OIL", "strike": 70.0},
        [trade("commodity", underlying="OIL", quantity=1e4), trade("cash", quantity=-7e5)],
    ),
    "pair": (
        CALL | {"type": "fx_option", "underlying": "EURUSD", "strike": 1.0},
        [trade("cash", currency="EUR", quantity=1e4), trade("cash", quantity=-1e4)],
    ),
}
LAPSED = [
    PAYER | {"call_put": "put"},
    CALL | {"call_put": "put"},
    CALL | {"cash_settled": "yes"},
    BARRIER | {"barrier_type": "up_out"},
    BARRIER | {"barrier_type": "down_in"},
    CALL | {"type": "digital_option"},
]


def numbered(trades):
    return [own | {"trade_id": f"{own['desk']} {place}"} for place, own in enumerate(trades)]


@pytest.mark.parametrize("rules", ["basel-2019", "basel-2019-simplified"])
def test_it_leaves_its_swap_shares_commodity_or_currencies(run_job, rules):
    trades = [option | {"desk": name} for name, (option, _) in CASES.items()]
    trades += [own | {"desk": f"left {name}"} for name, (_, left) in CASES.items() for own in left]
    found = run_job(numbered(trades), more=f'rules = "{rules}"').summary()
    for name in CASES:
        ours, wanted = (
            [own["pv"], own["imcc"] or 0, own["sa"]["total"]]
            for own in (found["desks"][name], found["desks"][f"left {name}"])
        )
        assert ours == pytest.approx(wanted), name
        assert ours[2] > 0
    assert sum("expires today in the money" in warning for warning in found["warnings"]) == 1


def test_one_that_lapses_or_settles_in_cash_leaves_nothing(run_job):
    found = run_job(numbered(LAPSED)).summary()
    assert (found["trades"]["matured"], found["bank"]["sa"]["total"]) == (len(LAPSED), 0)
    assert not any("expires" in warning for warning in found["warnings"])


@pytest.mark.parametrize("option", [CALL | {"underlying": "UNKNOWN"}, PAYER | {"currency": "GBP"}])
def test_one_that_the_market_cannot_price_leaves_capital_incomplete(run_job, option):
    found = run_job([option]).summary()
    assert any("T1" in warning and "expires today" in warning for warning in found["warnings"])
    assert "is not known (desks: Desk)" in str(found["bank"]["incomplete"])
