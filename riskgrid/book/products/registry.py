"""Every built-in product, by its `type`: whatever the modules beside this one define."""

import pkgutil
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType

from riskgrid.book.products.parts.fees import with_fees
from riskgrid.book.products.product import BuiltIn, Product

# Those of the first release. A bank may have installed a plug-in for any other type before that was
# built in, and its figures must not change.
FIRST_TYPES = {
    *("american_option", "barrier_option", "bond", "bond_future", "cap_floor", "cash", "cds"),
    *("commodity", "commodity_future", "commodity_option", "cross_currency_swap", "deposit"),
    *("digital_option", "equity", "equity_future", "equity_option", "floating_note", "fra"),
    *("fx_forward", "fx_option", "inflation_swap", "loan", "rate_future", "swap", "swaption"),
}


def products_in(modules: Iterable[ModuleType]) -> dict[str, Product]:
    """Return their products by type. Raise TypeError for one that is not a `BuiltIn`."""
    products = {}
    for product in (value for module in modules for value in vars(module).values()):
        if isinstance(product, BuiltIn):
            has_fees = product.booking.contract.startswith("otc")
            products[product.type] = with_fees(product) if has_fees else product
        elif isinstance(product, Product):
            raise TypeError(f"{product.type} must be a BuiltIn, which states what capital needs")
    return dict(sorted(products.items()))


PRODUCTS = products_in(
    import_module(f"{__package__}.{module.name}")
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
)
