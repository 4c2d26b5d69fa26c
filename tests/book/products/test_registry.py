from types import SimpleNamespace

import pytest

from riskgrid.book.products.product import Booking, BuiltIn, Product
from riskgrid.book.products.registry import FIRST_TYPES, PRODUCTS, products_in

PRICED = ("new", (), lambda market: (), lambda trades, market: ())
STATED = {"claim": None, "residual_risk": "none", "notionals": PRICED[3], "booking": Booking()}


@pytest.mark.parametrize("field", STATED)
def test_a_built_in_product_must_state_what_capital_needs(field):
    with pytest.raises(TypeError, match=field):
        BuiltIn(*PRICED, **{name: value for name, value in STATED.items() if name != field})


def test_a_module_of_products_cannot_take_a_plug_ins_defaults():
    assert list(products_in([SimpleNamespace(PRODUCT=BuiltIn(*PRICED, **STATED))])) == ["new"]
    with pytest.raises(TypeError, match="new must be a BuiltIn"):
        products_in([SimpleNamespace(PRODUCT=Product(*PRICED))])


def test_the_first_types_are_still_built_in():
    assert PRODUCTS.keys() > FIRST_TYPES
