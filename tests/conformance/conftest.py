"""One run of all the books under each rule set, which the tests share."""

import pytest

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.rules import rule_sets
from tests.conformance import bank
from tests.conformance.books import all_books


@pytest.fixture(scope="session", params=rule_sets())
def rules(request):
    return request.param


@pytest.fixture(scope="session")
def run(rules, tmp_path_factory):
    return bank.run(tmp_path_factory.mktemp(rules), all_books(), rules=rules)


@pytest.fixture(scope="session")
def slopes(tmp_path_factory):
    """By product and curve, the change in the sample's value for a small shift of the curve."""
    return bank.slopes(tmp_path_factory.mktemp("slopes"), {t: [bank.trade(t)] for t in PRODUCTS})
