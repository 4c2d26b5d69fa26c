"""A product equals its replicating portfolio, in every measure and under every rule set."""

import pytest

from riskgrid.book.products.registry import PRODUCTS
from tests.conformance.figures import differences, figures
from tests.conformance.replicas import REPLICAS, WITHOUT_REPLICA


def test_every_product_has_a_replica_or_is_known_to_have_none():
    books = (book for pair in REPLICAS.values() for book in (pair.book, pair.replica))
    assert PRODUCTS.keys() - {trade["type"] for book in books for trade in book} == WITHOUT_REPLICA


@pytest.mark.parametrize("name", REPLICAS)
def test_a_book_equals_its_replica(run, name):
    ours, theirs = (
        figures(run, desk, REPLICAS[name].apart_from) for desk in (name, f"replica of {name}")
    )
    assert any(ours.values())
    assert differences(ours, theirs) == {}


def test_every_product_equals_its_two_halves(run):
    for type in PRODUCTS:
        assert differences(figures(run, type), figures(run, f"halves of {type}")) == {}, type
