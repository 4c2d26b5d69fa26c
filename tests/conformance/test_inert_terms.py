"""A fee, or a curve of zeros, changes only what it should."""

from riskgrid.book.products.registry import PRODUCTS
from tests.conformance import bank
from tests.conformance.books import WITH_FEES
from tests.conformance.figures import differences, figures

ZERO_CURVES = ("XCCY/EUR/1Y", "REPO/ACME/1Y", "REPO/BETA/1Y", "DIV/ACME/1Y", "DIV/BETA/1Y")


def test_a_fee_is_a_sure_payment_beside_its_contract(run):
    changed = {
        type: differences(figures(run, f"{type} with a fee"), figures(run, f"{type} and a payment"))
        for type in WITH_FEES
    }
    assert {type: pairs for type, pairs in changed.items() if pairs} == {}


def test_a_fee_changes_no_default_charge(run):
    for type in WITH_FEES:
        changed = differences(figures(run, type), figures(run, f"{type} with a fee"))
        assert "pv" in changed
        assert [name for name in changed if "drc" in name.lower() or "specific" in name] == []


def test_curves_of_zeros_change_nothing(run, rules, tmp_path):
    books = {type: [bank.trade(type)] for type in PRODUCTS}
    levels = bank.history(**dict.fromkeys(ZERO_CURVES, 0.0))
    with_zeros = bank.run(tmp_path, books, rules=rules, levels=levels)
    changed = {type: differences(figures(run, type), figures(with_zeros, type)) for type in books}
    assert {type: pairs for type, pairs in changed.items() if pairs} == {}
