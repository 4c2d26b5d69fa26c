"""Exchange rates between any two currencies, from the pairs that are quoted."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

Route = dict[str, int]  # quoted factor -> its power, +1 or -1


def conversion_routes(pairs: Iterable[str], currency: str) -> dict[str, Route]:
    """How to convert each reachable currency into `currency`, by the fewest quoted pairs.

    Ties go through USD, then alphabetically, so the choice never depends on column order.
    """
    quoted = set(pairs)
    others = sorted({code for pair in quoted for code in (pair[:3], pair[3:])})
    routes: dict[str, Route] = {currency: {}}
    frontier = [currency]
    while frontier:
        reached = []
        for via in sorted(frontier, key=lambda code: (code != "USD", code)):
            for other in others:
                if other not in routes and (step := _step(other, via, quoted)):
                    routes[other] = step | routes[via]
                    reached.append(other)
        frontier = reached
    return routes


def _step(source: str, target: str, quoted: set[str]) -> Route:
    if source + target in quoted:
        return {f"FX/{source}{target}": 1}
    return {f"FX/{target}{source}": -1} if target + source in quoted else {}


def cross(base: Route, quote: Route) -> Route:
    """The price of one currency in another: the ratio of their routes."""
    powers = Counter(base)
    powers.subtract(quote)
    return {factor: power for factor, power in powers.items() if power}


def prices_in(currency: str, quoted: Mapping[str, float]) -> dict[str, float]:
    """The price of each reachable currency, from rates by pair."""
    routes = conversion_routes(quoted, currency)
    return {
        code: math.prod((quoted[f[3:]] ** power for f, power in route.items()), start=1.0)
        for code, route in routes.items()
    }
