"""An autocallable note of face `quantity`, on one share or the worst of several.

Levels are shares of the initial prices. On each date it pays `coupon` if the worst is at or above
`coupon_barrier`, and is repaid if that is at or above `call_barrier`. At maturity, below
`protection_barrier`, the holder bears the worst's fall from `strike`. All that it pays is
discounted over the spread of `note_issuer`.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import polars as pl

from riskgrid.book.pricers import paths
from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions, Pricer, Term, column
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import baskets, debt, legs, rare
from riskgrid.book.products.product import (
    STRIKE,
    Booking,
    BuiltIn,
    Claim,
    Fault,
    LikelySlip,
    found_in,
    read,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Rare, term
from riskgrid.dates.calendars import LONGEST_ROLL
from riskgrid.market.market import Market, days
from riskgrid.tables.cells import TYPES
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.paths import Autocall, autocallables

SMOOTHING = 1.0  # half the width of a barrier's step, in deviations since the date before
FAR = 1e3  # in log price
LEVEL = (0, 3)  # beyond this, a price or a percentage has been typed
OWN = (
    Rare("initial_prices", required=True),
    Rare("coupon", "number", required=True, between=(0, 1)),
    *(
        Rare(n, "number", required=True, between=LEVEL)
        for n in ("call_barrier", "protection_barrier")
    ),
    Rare("coupon_barrier", "number", between=LEVEL),
    Rare("step_down", "number", between=(0, 0.2)),
    Rare("first_call", "date"),
    rare.flag("memory"),
    Rare("missed_coupons", "integer", between=(0, 1000)),
)
TERMS = (*baskets.COLUMNS, STRIKE.optional(), *OWN)
ISSUER = Rare("note_issuer")  # a column named issuer is often a label of every trade
INITIAL = (
    pl.col("initial_prices")
    .str.split(";")
    .list.eval(pl.element().str.strip_chars().cast(pl.Float64, strict=False))
)


def _whole(trades: pl.DataFrame) -> pl.DataFrame:
    return trades.with_columns(
        term(trades, own.name, TYPES[own.kind]).alias(own.name) for own in OWN
    )


def _initial(notes: pl.DataFrame) -> Floats:
    return notes.select(INITIAL.explode()).to_numpy().reshape(len(notes), -1)


def _logs(levels: Floats) -> Floats:
    return np.log(np.maximum(levels, np.exp(-500)))


def terms(notes: pl.DataFrame, market: Market) -> list[Term]:
    """Volatilities are read at the protection barrier, where the holder's risk lies."""
    coming, initial = baskets.coming(notes, market), _initial(notes)
    dates, places = (
        own.reshape(len(notes), -1) for own in (days(coming["day"]), column(coming, "place"))
    )

    def by_note(name: str, default: float = np.nan) -> Floats:
        return notes[name].to_physical().cast(pl.Float64).fill_null(default).to_numpy()[:, None]

    protection, coupon = by_note("protection_barrier"), by_note("coupon")
    at_risk = np.where(protection > 0, np.minimum(protection, by_note("strike", 1)), 1.0)
    basket = paths.basket_terms(notes, dates, initial, initial * at_risk, market)
    calls = by_note("call_barrier") - by_note("step_down", 0) * places
    coupons = np.fmin(by_note("coupon_barrier"), calls)
    is_callable = dates >= by_note("first_call", 0) - LONGEST_ROLL
    lowest = market.value_today(basket[2]).max(axis=2).min(axis=1, keepdims=True)  # type: ignore[arg-type]
    years = market.years(dates)
    deviations = lowest * np.sqrt(np.diff(years, prepend=0.0) / years[:, -1:])
    memory = notes["memory"].eq_missing("yes").to_numpy().astype(float)
    note = Autocall(
        market.accrued(notes["discount"], dates).plus(market.accrued(notes["spread"], dates)),
        coupon + 0 * years,
        _logs(coupons),
        np.where(is_callable, _logs(calls), FAR),
        1 / (SMOOTHING * deviations.clip(1e-4)),
        _logs(protection[:, 0]),
        by_note("strike", 1)[:, 0],
        memory,
        (coupon * by_note("missed_coupons", 0))[:, 0],
    )
    return [*basket, *note]


def price(levels: Floats, *terms: Any, shape: tuple[int, ...]) -> None:
    note = Autocall(*terms[paths.BASKET : -1])
    autocallables(levels, paths.as_basket(terms), note, paths.normals(*shape), terms[-1])


@cache
def pricer(*shape: int) -> Pricer:
    return Pricer(terms, partial(price, shape=shape))


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    notes = _whole(trades).with_columns(spread=term(trades, "spread", market.curve_type))
    for dates, shares, alike in baskets.by_shape(notes, market):
        names = (
            "trade",
            "quantity",
            "currency",
            "spread",
            *paths.roles(shares),
            *(column.name for column in TERMS),
        )
        yield Positions(pricer(paths.PATHS * market.pricing.accuracy, dates, shares), alike[names])


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from baskets.faults(trades, market)
    yield from found_in(_whole(trades), _faults(market))


def _faults(market: Market) -> Iterator[Fault]:
    count = INITIAL.list.eval((pl.element() > 0) & pl.element().is_finite()).list.sum()
    is_wrong = (count != baskets.SHARES.list.len()) | (count != INITIAL.list.len())
    yield Fault("initial_prices", is_wrong, "give a price for each share, in their order: 101.5;48")
    yield Fault("strike", pl.col("strike") > LEVEL[1], "give it as a share of the initial price")
    yield Fault(
        "coupon_barrier",
        pl.col("coupon_barrier") > pl.col("call_barrier"),
        "is above the call barrier",
    )
    forgets = (pl.col("missed_coupons") > 0) & pl.col("memory").ne_missing("yes")
    yield Fault("missed_coupons", forgets, "needs memory = yes")
    yield Fault("start", pl.col("start") > market.as_of, "the initial prices are not yet fixed")


def _performances(trades: pl.DataFrame, market: Market) -> Floats:
    """(trade, share): today's price over the initial one; NaN where there is none."""
    each = (INITIAL.list.get(k, null_on_oob=True).alias(f"{k}") for k in range(paths.MOST_SHARES))
    prices = baskets.prices_today(trades, paths.MOST_SHARES, market)
    with np.errstate(all="ignore"):
        return np.where(prices > 0, prices / trades.select(each).to_numpy(), np.nan)


def doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from baskets.doubts(trades, market)
    times = np.exp(abs(np.log(_performances(trades, market).clip(1e-9)))).max(axis=1)
    message = "is over {} times from a share's price today, as if in another order or unit"
    yield Fault("initial_prices", pl.Series((times > 10) & (times <= 50)), message.format("ten"))
    yield LikelySlip("initial_prices", pl.Series(times > 50), message.format("fifty"))
    coming = baskets.coming(trades, market)
    is_new = pl.int_range(pl.len(), dtype=pl.UInt32).is_in(coming.filter(place=0)["row"].implode())
    is_unsaid = term(trades, "memory").eq_missing("yes") & term(trades, "missed_coupons").is_null()
    yield Fault("missed_coupons", is_unsaid & ~is_new, "is empty, so none is taken to be owed")


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    """Describe what its positions cannot: when it may be repaid, and which issue it is."""
    notes = _whole(trades).with_columns(spread=term(trades, "spread", market.curve_type))
    coming = baskets.coming(notes, market)
    dates = notes["trade", "quantity", "currency", "discount", "spread", "coupon", "first_call"][
        coming["row"]
    ].hstack(coming)
    day, first_call = pl.col("day"), pl.col("first_call") - pl.duration(days=LONGEST_ROLL)
    last = day.max().over("row")
    first = pl.when((day >= first_call).fill_null(True)).then(day).min().over("row")
    dates = dates.with_columns(begin=first.fill_null(last), last=last)
    bonds = [
        payments(
            dates.filter(day <= pl.col(end)),
            pl.col("quantity") * (pl.col("coupon") + (day == pl.col(end))),
            "day",
        )
        for end in ("begin", "last")
    ]
    table = legs_table(
        notes.hstack(dates.filter(debt.FIRST)["begin", "last"]),
        begin="begin",
        date="last",
        coupon=pl.col("coupon") * 12 / legs.months(),
        notional="quantity",
        name="spread",
        issue="note" + debt.identity(notes, (column.name for column in TERMS)),
    )
    return [NotionalLegs("note", table, list(positions(trades, market)), bounds=bonds)]


PRODUCT = BuiltIn(
    "autocallable",
    (*TERMS, ISSUER),
    lambda market: [*baskets.reads(market), read("spread", "CS", ISSUER.name)],
    positions,
    faults,
    cost=8000.0,
    ends=baskets.ends,
    residual_risk="other",
    notionals=notionals,
    doubts=doubts,
    booking=Booking("otc"),
    claim=Claim(issuer=ISSUER.name, may_be_issued=True),
    ticket=Ticket(strike="ratio"),
)
