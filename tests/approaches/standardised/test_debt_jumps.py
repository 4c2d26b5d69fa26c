"""A default ends a trade's positions on the issuer, and leaves the rest."""

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.book.products.registry import PRODUCTS
from tests import sample
from tests.defaults import after, bond, discount, jumps, note, run
from tests.terms import TERMS, random_trades

SENIOR, FEE = ("BANK", "SENIOR"), f"{after(400)}=-240000"
PROTECTION = {"type": "cds", "start": after(0), "rate": 0.01, "frequency": "3M"}
PROTECTION |= {"day_count": "ACT/360"}
ZERO = {"rate": 0.0, "bond_maturity": after(1825), "maturity": after(180), "strike": 70}


def values(result):
    return result.trades["pv"].to_list()


def test_an_upfront_is_owed_whatever_defaults(tmp_path):
    held = bond(clean_price=100, start=after(0))
    result = run(tmp_path, [held, bond(**PROTECTION, fee_schedule=FEE)], pds={"BANK": 0.02})
    protection = values(result)[1] + 240_000 * discount(400)
    bank = result.summary()["bank"]
    assert protection > 40_000
    assert (bank["sa"]["drc"], bank["drc"]) == pytest.approx((0.06 * protection, protection))


def test_a_fee_changes_no_jump_of_any_product(run_job):
    names = [type for type in TERMS if "fee_schedule" in PRODUCTS[type].column_names]
    trades = [trade | {"desk": trade["type"]} for trade in random_trades(names, 3)]

    def rows(fee):
        result = run_job(
            [trade | {"fee_schedule": fee} for trade in trades], more='measures = ["sa"]'
        )
        table = result.standardised.tables["sensitivities"].filter(risk_type="DRC_NS")
        return {
            tuple(key): x for *key, x in table["desk", "qualifier", "end_date", "amount"].rows()
        }

    without = rows(None)
    assert {"cds", "bond_forward", "total_return_swap", "equity_option"} <= {d for d, *_ in without}
    assert rows("2024-02-02=-1000 2064-01-31=5000000") == pytest.approx(without)


def test_a_forward_loses_what_its_bond_does(tmp_path):
    """Its price is owed all the same."""
    result = run(tmp_path, [bond(type="bond_forward", **ZERO)])
    assert jumps(result) == {SENIOR: pytest.approx(1e6 * (discount(1825, 0.02) - 0.25))}


def test_a_total_return_swap_loses_what_its_bond_does(tmp_path):
    terms = {"bond_start": "2020-01-31", "bond_frequency": "1Y", "bond_day_count": "30/360"}
    swap = bond(type="total_return_swap", **ZERO | terms, start=after(0), margin=0.05)
    result = run(tmp_path, [swap])
    assert jumps(result) == {SENIOR: pytest.approx(1e6 * (discount(1825, 0.02) - 0.25))}
    assert result.summary()["bank"]["sa"]["drc"] == pytest.approx(
        0.06 * 180 / 365 * jumps(result)[SENIOR]
    )


def test_a_total_return_swap_that_starts_next_year_is_at_risk_from_today(tmp_path):
    terms = {"bond_start": "2020-01-31", "bond_frequency": "1Y", "bond_day_count": "30/360"}
    terms |= {"start": after(400), "maturity": after(765)}
    result = run(tmp_path, [bond(type="total_return_swap", **ZERO | terms)])
    loss = 1e6 * (discount(1825, 0.02) - 0.25)
    assert result.summary()["bank"]["sa"]["drc"] == pytest.approx(0.06 * loss)


def test_a_bond_that_is_yet_to_settle_is_at_risk_from_today(tmp_path):
    result = run(tmp_path, [bond(start=after(400))], pds={"BANK": 0.02})
    bank = result.summary()["bank"]
    assert bank["sa"]["drc"] == pytest.approx(0.06 * (bank["pv"] - 0.25e6))
    assert bank["drc"] == pytest.approx(bank["pv"] - 0.4e6)


@pytest.mark.parametrize(("seniority", "recovery"), [(None, (0, 0)), ("senior", (0.25e6, 0.4e6))])
def test_a_perpetual_is_not_senior_unless_it_says_so(tmp_path, seniority, recovery):
    perpetual = bond(type="perpetual_bond", maturity=None, rate=0.06, seniority=seniority)
    bank = run(tmp_path, [perpetual], pds={"BANK": 0.02}).summary()["bank"]
    assert bank["sa"]["drc"] == pytest.approx(0.06 * (bank["pv"] - recovery[0]))
    assert bank["drc"] == pytest.approx(bank["pv"] - recovery[1])


def test_a_note_that_is_sure_to_be_repaid_is_its_issuers_bond(tmp_path):
    dates = {"start": after(0), "maturity": "2029-01-31"}
    sure = note("A", **dates, coupon=0.05, coupon_barrier=0, protection_barrier=0)
    sure |= {"first_call": dates["maturity"], "note_issuer": "BANK", "desk": "Note"}
    result = run(tmp_path, [sure, bond(**dates, rate=0.05)], pds={"BANK": 0.02, "A": 0.3})
    ours, plain = (result.summary()["desks"][desk] for desk in ("Note", "Desk"))
    assert (ours["pv"], ours["drc"]) == pytest.approx((plain["pv"], plain["pv"] - 0.4e6))
    assert ours["sa"]["drc"] == pytest.approx(plain["sa"]["drc"])
    deltas = result.standardised.tables["sensitivities"].filter(risk_type="CSR_NS_DELTA")
    of_note, of_bond = (deltas.filter(desk=desk)["amount"].to_list() for desk in ("Note", "Desk"))
    assert of_note == pytest.approx(of_bond)
    assert sum(of_bond) < -4e6


def test_a_note_on_its_issuers_own_share_is_lost_once(tmp_path):
    result = run(tmp_path, [note("A", note_issuer="A")], pds={"A": 0.02})
    bank = result.summary()["bank"]
    assert sum(jumps(result).values()) == pytest.approx(bank["pv"])
    assert (bank["drc"], bank["sa"]["drc"]) == pytest.approx((bank["pv"], 0.06 * bank["pv"]))


def test_a_note_on_an_index_with_its_issuer_keeps_just_the_recovery(tmp_path):
    index = {"WIDE": {"A": 0.2, "B": 0.8}}
    result = run(tmp_path, [note("WIDE", note_issuer="A")], indices=index, pds={"A": 0.02})
    value, of = result.summary()["bank"]["pv"], jumps(result)
    assert of["A", "EQUITY"] > 0.1 * value
    assert of["A", "EQUITY"] + of["A", "SENIOR"] == pytest.approx(value - 0.25e6)
    assert result.summary()["bank"]["drc"] == pytest.approx(value - 0.4e6)


@pytest.mark.parametrize(
    ("terms", "is_incomplete"),
    [
        ({}, True),
        ({"note_issuer": None}, True),
        ({"note_issuer": "BANK"}, False),
        ({"issuer": "BANK"}, False),  # a label
        ({"quantity": -1e6}, False),
        ({"quantity": -1e6, "issuer": "Ourselves"}, False),
        ({"regulatory_book": "banking"}, False),
    ],
)
def test_a_held_note_needs_an_issuer(tmp_path, terms, is_incomplete):
    result = run(tmp_path, [note("A", **terms)])
    causes = result.summary()["bank"]["incomplete"]
    assert any("without an issuer" in cause for cause in causes) is is_incomplete
    assert (SENIOR in jumps(result)) is ("BANK" in terms.values())


def test_a_held_note_whose_label_names_an_unknown_issuer_is_refused(tmp_path):
    with pytest.raises(riskgrid.InputError, match="give the issuer as note_issuer"):
        run(tmp_path, [note("A", issuer="Nobody")])


def test_no_holding_of_debt_loses_more_than_it_is_worth(run_job):
    debt = [t for t in TERMS if PRODUCTS[t].claim and PRODUCTS[t].booking.contract == "cash"]
    trades = [
        trade
        | {"desk": trade["trade_id"], "quantity": 1e6, "seniority": "non_senior"}
        | {"underlying": "ACME", "regulatory_book": "trading"}
        for trade in random_trades(debt, 4)
    ]
    result = run_job(trades, more='measures = ["sa"]', factors=sample.FACTORS)
    for desk, value in result.trades.filter(pl.col("pv") > 0)["trade_id", "pv"].rows():
        assert jumps(result, desk=desk) == {("ACME", "NON-SENIOR"): pytest.approx(value)}


@pytest.mark.parametrize(("before", "later"), [(0.1, 1.0), (0.0, 1.0), (1.0, 0.1)])
def test_a_notional_that_changes_within_the_year_is_its_bullets(tmp_path, before, later):
    """At par, so that a default loses the LGD of what is outstanding on its day."""
    terms = {"start": after(0), "maturity": "2029-01-31", "frequency": "6M", "day_count": "30/360"}
    terms |= {"rate": 2 * (np.exp(0.06 / 2) - 1)}
    debt = bond(**terms, amortisation=f"{after(0)}={before} 2024-07-31={later}")
    bank = run(tmp_path, [debt], pds={"BANK": 0.02}).summary()["bank"]
    mean = 1e6 * (later + (before - later) * 182 / 365)
    assert bank["sa"]["drc"] == pytest.approx(0.06 * 0.75 * mean, rel=2e-3)
    assert bank["drc"] == pytest.approx(0.6 * 1e6, rel=2e-3)
