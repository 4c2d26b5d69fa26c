"""Every built-in product, by its `type`: whatever the modules beside this one define."""

import pkgutil
from importlib import import_module
from pathlib import Path

from riskgrid.book.products.parts.fees import with_fees
from riskgrid.book.products.product import Product


def _discover() -> dict[str, Product]:
    names = (found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]))
    modules = [import_module(f"{__package__}.{name}") for name in names]
    products = [x for module in modules for x in vars(module).values() if isinstance(x, Product)]
    products = [
        with_fees(own) if own.booking.contract.startswith("otc") else own for own in products
    ]
    return {product.type: product for product in sorted(products, key=lambda p: p.type)}


PRODUCTS = _discover()
