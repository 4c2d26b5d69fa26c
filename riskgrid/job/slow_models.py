"""A word for a job that leaves many trades to numerical methods without having chosen them."""

from collections.abc import Iterator, Mapping

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.market.pricing import Pricing

MANY = 5000  # trades; in a stress search, they then take minutes of a core
CLOSED_FORMS = {"american": "bjerksund_stensland", "smile": "one_volatility"}  # by key of `pricing`


def slow_by_default(counts: Mapping[str, int], pricing: Pricing) -> Iterator[str]:
    """`counts` are of the book's trades, by type."""
    for key, quicker in CLOSED_FORMS.items():
        types = [type for type, product in PRODUCTS.items() if product.quicker_by == key]
        count = sum(counts.get(type, 0) for type in types)
        if count >= MANY and key not in pricing.model_fields_set:
            yield (
                f'pricing.{key} is "{getattr(pricing, key)}" by default, so {count:,} trades'
                f' ({", ".join(types)}) may take most of this run; "{quicker}" is far quicker,'
                " and less exact. Name either to end this note"
            )
