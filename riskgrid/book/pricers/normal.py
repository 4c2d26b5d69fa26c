"""Options on interest rates, with normal volatilities by expiry and tenor."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import discounting, growth
from riskgrid.book.pricers.lognormal import signs
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column
from riskgrid.market.market import Market
from riskgrid_kernels import bachelier
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import ONE, Quote


def normal_volatility(
    options: pl.DataFrame, expiry: str, forward: Callable[[], Floats], market: Market
) -> Quote:
    """At each option's `strike` less today's forward, where it stays in every scenario. `years`
    is the tenor of its rate."""
    curves = options["volatility"]
    offset = column(options, "strike") - forward() if market.has_offsets(curves).any() else 0.0
    return market.quote(curves, options[expiry], column(options, "years"), offset)


def _caplet_terms(caplets: pl.DataFrame, market: Market) -> list[Term]:
    accrual, known = column(caplets, "index_accrual"), column(caplets, "growth")
    grown = growth(
        caplets["projection"], caplets["projected_from"], caplets["projected_to"], market
    )

    def forward() -> Floats:
        return (known * np.exp(market.value_today(grown)) - 1) / np.where(accrual, accrual, np.inf)

    volatility = normal_volatility(caplets, "expiry", forward, market)
    return [
        discounting(caplets, market),
        grown,
        volatility.times(accrual * np.sqrt(column(caplets, "variance_years"))),
        known,
        1 + column(caplets, "strike") * accrual,
        signs(caplets),
    ]


CAPLET = Pricer(_caplet_terms, bachelier.caplets, is_vanilla=True)


def whole_leg(parts: Sequence[Positions], count: int, market: Market) -> tuple[Quote, Floats]:
    """Payments as exponents and amounts by (trade, payment), padded with zero amounts."""
    parts = [part for part in parts if len(part.table)]
    owner = np.concatenate([column(part.table, "trade") for part in parts])
    place = places_within(owner)
    exponents = [part.pricer.terms(part.table, market)[0] for part in parts]
    quotes = [quote for quote in exponents if isinstance(quote, Quote)]

    shape = (count, int(place.max()) + 1, max(quote.rows.shape[1] for quote in quotes))
    rows, weights, amounts = np.full(shape, ONE, np.int32), np.zeros(shape), np.zeros(shape[:2])
    first = 0
    for part, quote in zip(parts, quotes, strict=True):
        mine, width = slice(first, first := first + len(part.table)), quote.rows.shape[1]
        rows[owner[mine], place[mine], :width] = quote.rows
        weights[owner[mine], place[mine], :width] = quote.weights
        amounts[owner[mine], place[mine]] = column(part.table, "quantity")
    return Quote(rows, weights), amounts


def places_within(owner: np.ndarray) -> np.ndarray:
    """For each entry, how many of its owner's come before it."""
    order, counts = np.argsort(owner, kind="stable"), np.bincount(owner)
    place = np.empty_like(order)
    place[order] = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    return place
