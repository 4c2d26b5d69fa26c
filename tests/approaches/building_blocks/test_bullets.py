"""A notional that falls or rises is its bullets (MAR40.32, footnote 8; 40.34)."""

import datetime as dt

import pytest

from tests import sample
from tests.blocks import FLAT, charges, discount, on_desks, zero_coupon
from tests.conformance.figures import differences
from tests.sample import AS_OF, bond

EARLY, MIDDLE, LATE = "2025-01-31", "2027-01-31", "2030-01-31"
FALLS, RISES = f"{EARLY}=0.6 {MIDDLE}=0.1", f"{EARLY}=5"
NEW = {"start": str(AS_OF), "underlying": None}
FLOATER = bond("floating_note", **NEW, rate=None, margin=0.01, fixing=0.04)
LINKED = {"lag_months": 3, "base_index": 110, "index_interpolation": "monthly"}
PAIR = {"underlying": "EURUSD", "strike": 1.1, "quote_rate": 0.05}
NEVER_CALLED = {"first_call": MIDDLE, "call_price": 190, "mean_reversion": 0.03}
CMS = {"cms_tenor": "5Y", "cms_frequency": "1Y", "cms_day_count": "30/360", "mean_reversion": 0.03}
SWAPS = {
    "swap": bond("swap", **NEW, float_frequency="3M"),
    "geared swap": bond("swap", **NEW, gearing=2.0, margin=0.01),
    "currency swap": bond("cross_currency_swap", **NEW | PAIR),
    "floating currency swap": bond("cross_currency_swap", **NEW | PAIR, quote_index="USD-TERM"),
    "cms swap": bond("cms_swap", **NEW, **CMS, float_frequency="1Y"),
}
DEBT = {
    "bond": bond(**NEW),
    "loan": bond("loan", **NEW, regulatory_book="trading"),
    "floater": FLOATER,
    "inverse floater": FLOATER | {"gearing": -1.0, "margin": 0.09},
}
OTHERS = {
    "linker": bond("inflation_bond", **NEW, **LINKED),
    "prepaid loan": DEBT["loan"] | {"prepayment": 0.1},
    "callable": bond("callable_bond", **NEW, **NEVER_CALLED),
    "resetting": SWAPS["floating currency swap"] | {"resetting_leg": "quote"},
}


def part(whole, share, **dates):
    return whole | {"quantity": share * whole["quantity"]} | dates


def replicas():
    for name, whole in (SWAPS | DEBT | OTHERS).items():
        bullets = [part(whole, 0.4, maturity=EARLY), part(whole, 0.5, maturity=MIDDLE)]
        if name == "callable":  # they are repaid by its first call
            bullets = [bond(**NEW, quantity=b["quantity"], maturity=b["maturity"]) for b in bullets]
        yield f"falling {name}", whole | {"amortisation": FALLS}, [*bullets, part(whole, 0.1)]
    for name, whole in (SWAPS | DEBT).items():
        forward = part(whole, 4, start=EARLY, fixing=None)
        paid = [zero_coupon(-4e6, EARLY)] if name in DEBT else []
        yield f"rising {name}", whole | {"amortisation": RISES}, [whole, forward, *paid]
    swap = SWAPS["swap"]
    yield (
        "up and down",
        swap | {"amortisation": f"{EARLY}=3 {MIDDLE}=0.5"},
        [
            part(swap, 0.5),
            part(swap, 0.5, maturity=MIDDLE),
            part(swap, 2, start=EARLY, maturity=MIDDLE),
        ],
    )
    yield (
        "a gap",
        swap | {"amortisation": f"{EARLY}=0 {MIDDLE}=1"},
        [part(swap, 1, maturity=EARLY), part(swap, 1, start=MIDDLE)],
    )


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_a_changing_notional_is_its_bullets(run_job, method):
    books = {name: [whole] for name, whole, _ in replicas()}
    books |= {f"replica of {name}": bullets for name, _, bullets in replicas()}
    books = charges(run_job, books, f'standardised.rates = "{method}"')
    unequal = {
        name: differences(books[name], books[f"replica of {name}"]) for name, *_ in replicas()
    }
    assert {name: figures for name, figures in unequal.items() if figures} == {}


def test_a_sinking_bond_by_hand(run_job):
    sinking = bond(start=AS_OF, rate=0.0, amortisation=f"{EARLY}=0.25")
    no_spread = FLAT.with_columns(FLAT[name] * 0 for name in FLAT.columns if "CS/ACME" in name)
    factors = sample.changed(ACME={"rating": "A"})
    books = {"held": [sinking], "closed": [sinking, part(sinking, -0.7), part(sinking, -0.3)]}
    books = charges(run_job, books, past=no_spread, factors=factors)
    early, late = 7.5e5 * discount(dt.date(2025, 1, 31)), 2.5e5 * discount(dt.date(2030, 1, 31))
    assert books["held"] == pytest.approx(
        {
            "interest_rate.general": 0.007 * early + 0.0375 * late,
            "interest_rate.specific": 0.016 * (early + late),  # all by its final maturity
        }
    )
    assert books["closed"] == {}


def test_a_sure_call_leaves_no_later_bullets(run_job):
    """It is repaid on its first call, so the option's legs must meet each later bullet."""
    terms = {"rate": 0.09, "first_call": EARLY, "call_price": 100, "mean_reversion": 0.03}
    called = bond("callable_bond", **NEW, **terms, amortisation=f"{MIDDLE}=0.1")
    run = run_job(on_desks({"D": [called]}), more='rules = "basel-1996"', past=FLAT)
    later = run.tables["rate_ladder"].filter(owner="bank").slice(4)
    held, sold = (later.filter(later[side] > 0) for side in ("long", "short"))
    assert held["band"].to_list() == sold["band"].to_list()
    assert sold["short"][0] / sold["short"][1] == pytest.approx(0.9 / 0.1)


def test_a_rise_in_a_resetting_leg_is_lent_at_the_forward_rate(run_job):
    whole = SWAPS["currency swap"] | {"resetting_leg": "quote", "amortisation": RISES}
    run = run_job(on_desks({"D": [whole]}), more='rules = "basel-1996"', past=FLAT)
    ladder = run.tables["rate_ladder"].filter(owner="bank")
    assert (ladder["long"] - ladder["short"]).sum() == pytest.approx(run.summary()["bank"]["pv"])


def test_the_banking_book_reprices_what_is_repaid(run_job):
    banking = {"regulatory_book": "banking"}
    swap, loan = SWAPS["swap"] | banking, DEBT["loan"] | banking
    books = {
        "changing": [swap | {"amortisation": RISES}, loan | {"amortisation": f"{MIDDLE}=0.25"}],
        "bullets": [
            *(swap, part(swap, 4, start=EARLY)),
            *(part(loan, 0.25), part(loan, 0.75, maturity=MIDDLE)),
        ],
    }
    changing, bullets = (
        run_job(on_desks({"D": book}), more='measures = ["irrbb"]', past=FLAT)
        .tables["repricing_ladder"]["weighted"]
        .to_list()
        for book in books.values()
    )
    assert changing == pytest.approx(bullets)
