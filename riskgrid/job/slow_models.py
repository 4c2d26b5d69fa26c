"""A word for a job that leaves many trades to numerical methods without having chosen them."""

from collections.abc import Iterator, Mapping

from riskgrid.market.pricing import Pricing

MANY = 5000  # trades; in a stress search, they then take minutes of a core
CLOSED_FORMS = {  # by key of `pricing`: its quicker value, and the types of trade that it bears on
    "american": ("bjerksund_stensland", ("american_option",)),
    "smile": ("one_volatility", ("barrier_option", "digital_option")),
}


def slow_by_default(counts: Mapping[str, int], pricing: Pricing) -> Iterator[str]:
    """`counts` are of the book's trades, by type."""
    for key, (quicker, types) in CLOSED_FORMS.items():
        count = sum(counts.get(type, 0) for type in types)
        if count >= MANY and key not in pricing.model_fields_set:
            yield (
                f'pricing.{key} is "{getattr(pricing, key)}" by default, so {count:,} trades'
                f' ({", ".join(types)}) may take most of this run; "{quicker}" is far quicker,'
                " and less exact. Name either to end this note"
            )
