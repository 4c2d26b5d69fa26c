"""Only the identical issue offsets (MAR40.5, 40.16), and only like contracts match (MAR40.36)."""

import pytest

from tests import sample
from tests.blocks import charges
from tests.sample import bond, trade

SPECIFIC = "interest_rate.specific"
CDS = bond("cds", rate=0.01, frequency="3M", day_count="ACT/360", start="2023-12-20")
CALLABLE = bond("callable_bond", first_call="2026-01-31", call_price=100, mean_reversion=0.03)
FLOATER = bond("floating_note", rate=None, margin=0.01, start=sample.AS_OF, fixing=0.04)
PERPETUAL = bond("perpetual_bond", maturity=None)
SAME = {
    "a tap": (bond(), {"start": "2022-01-31"}),
    "senior by default": (bond(), {"seniority": "senior"}),
    "junior by default": (PERPETUAL, {"seniority": "non_senior"}),
    "an older swap": (CDS, {"start": "2023-06-20"}),
    "an upfront": (CDS, {"fee_schedule": "2024-02-05=1000"}),
    "callable": (CALLABLE, {}),
}
OTHER = {
    "rank": (bond(), {"seniority": "non_senior"}),
    "cover": (bond(), {"seniority": "covered"}),
    "frequency": (bond(), {"frequency": "6M"}),
    "sinking": (bond(), {"amortisation": "2027-01-31=0.5"}),
    "step": (bond(), {"rate_steps": "2027-01-31=0.06"}),
    "call date": (CALLABLE, {"first_call": "2028-01-31"}),
    "call price": (CALLABLE, {"call_price": 102}),
    "index": (FLOATER, {"index": "USD-TERM"}),
    "cap": (FLOATER, {"coupon_cap": 0.07}),
    "rank of protection": (CDS, {"seniority": "non_senior"}),
    "forward protection": (CDS, {"start": "2026-12-20"}),
}


def closed(one, change):
    return [one, one | {"quantity": -one["quantity"]} | change]


def test_only_the_identical_issue_offsets(run_job):
    pairs = {name: closed(*case) for name, case in (SAME | OTHER).items()}
    sides = {f"{name} {side}": [pairs[name][side]] for name in OTHER for side in (0, 1)}
    books = charges(run_job, pairs | sides, factors=sample.changed(ACME={"rating": "A"}))
    assert [name for name in SAME if SPECIFIC in books[name]] == []
    for name in OTHER:
        both = books[f"{name} 0"][SPECIFIC] + books[f"{name} 1"][SPECIFIC]
        assert books[name][SPECIFIC] == pytest.approx(both), name
    assert books["rank of protection"][SPECIFIC] == pytest.approx(2 * 0.016 * 1e6)


def test_only_like_contracts_are_matched(run_job):
    period = {"start": "2025-06-18", "maturity": "2025-09-17", "day_count": "ACT/360"}
    fra = trade("fra", quantity=1e6, rate=0.04, **period)
    future = trade("rate_future", quantity=1e6, strike=96.0, **period)
    swap = bond("swap", underlying=None, start="2024-06-03")
    alike = {"fra": (fra, {}), "future": (future, {}), "swap": (swap, {})}
    unlike = {
        "fra index": (fra, {"index": "USD-TERM"}),
        "future index": (future, {"index": "USD-TERM"}),
        "sinking": (swap, {"amortisation": "2026-01-31=0.1"}),
    }
    books = charges(run_job, {name: closed(*case) for name, case in (alike | unlike).items()})
    assert [name for name, book in books.items() if book] == list(unlike)


def test_positions_of_two_ranks_do_not_offset(run_job, tmp_path):
    (tmp_path / "positions.csv").write_text(
        "desk,type,name,value,maturity,coupon,issuer_category,seniority\n"
        "P,bond,ACME,1000,5Y,0.05,qualifying,\n"
        "P,bond,ACME,-400,5Y,0.05,qualifying,senior\n"
        "P,bond,ACME,-500,5Y,0.05,qualifying,non_senior\n"
    )
    run = run_job([trade("cash")], more='rules = "basel-1996"\npositions = "../positions.csv"')
    assert run.summary()["bank"]["sa"]["interest_rate"]["specific"] == pytest.approx(0.016 * 1100)
