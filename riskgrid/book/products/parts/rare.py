"""The terms of legs that most books lack."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from riskgrid.columns import Column, Field, Rare
from riskgrid.dates.day_count import BY_DATES
from riskgrid_kernels.conventions import FREQUENCIES, LONGEST_LAG, ONE_PERIOD


def flag(name: str) -> Rare:
    return Rare(name, choices=("yes", "no"))


def lag(name: str, longest: int = LONGEST_LAG) -> Rare:
    return Rare(name, "integer", between=(0, longest))


def rate(name: str) -> Rare:
    return Rare(name, "number", between=(-1, 1))


ODD_PERIODS = (Rare("first_coupon", "date"), Rare("last_regular_coupon", "date"))
ROLL_DAY = Rare("roll_day")
RATE_STEPS, MARGIN_STEPS = Rare("rate_steps"), Rare("margin_steps")
FIXED_COMPOUNDING = Rare("fixed_compounding", choices=("annual", "simple"))
OF_BONDS = (flag("equal_coupons"), lag("ex_dividend_days", 30))
CLEAN_PRICE = Rare("clean_price", "number", positive=True)
# How a floating rate is observed, and then what the coupon makes of it.
OF_THE_INDEX = (
    lag("lookback_days"),
    lag("lockout_days"),
    flag("observation_shift"),
    Rare("averaging", choices=("simple", "compound")),
    Rare("compounding", choices=("spread_exclusive", "flat", "straight")),
    Rare("index_tenor", choices=tuple(n for n, step in FREQUENCIES.items() if step != ONE_PERIOD)),
    Rare("index_day_count", choices=BY_DATES),
    Rare("fixing_calendar"),
)
LIMITS = (rate("coupon_cap"), rate("coupon_floor"))
FLOATING = (*OF_THE_INDEX, Rare("gearing", "number", between=(-20, 20)), *LIMITS)
# As a leg has them. The last two are no columns of a trade.
FIELDS = (
    *(
        own.name
        for own in (*ODD_PERIODS, ROLL_DAY, RATE_STEPS, FIXED_COMPOUNDING, *OF_BONDS, *FLOATING)
    ),
    *("own_spread", "accrue_to"),
)


def prefixed(prefix: str, columns: Iterable[Column]) -> list[Rare]:
    """The same terms of a further leg."""
    return [Rare(**vars(replace(own, name=prefix + own.name, required=False))) for own in columns]


def own(trades: pl.DataFrame, prefix: str, columns: Iterable[Column]) -> dict[str, Field]:
    """The fields of a further leg that has these terms only if its own columns give them."""
    names = {column.name: prefix + column.name for column in columns}
    return {
        name: mine if mine in trades else None
        for name, mine in names.items()
        if name in trades or mine in trades
    }


def shared(trades: pl.DataFrame, prefix: str, columns: Iterable[Column]) -> dict[str, Field]:
    """Likewise, where it otherwise has the first leg's."""
    names = (column.name for column in columns if prefix + column.name in trades)
    return {name: pl.coalesce(n for n in (prefix + name, name) if n in trades) for name in names}
