"""The same market on more pillars."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import polars as pl

from riskgrid.dates.civil import add_tenor
from riskgrid.market.market import Market
from riskgrid.market.names import KINDS, parse_factor


def with_pillars(market: Market, tenors: Mapping[str, Sequence[str]]) -> Market:
    """Add these tenors to every curve of each kind, at the levels that it has there.

    Curves are linear between pillars, so no price changes. A shift at a regulatory tenor is then
    just a shift of factors, whatever pillars the history has. The factors table gains `day` and
    `across`, each point's place.
    """
    pillar = cache(lambda tenor: add_tenor(market.today, tenor))
    dates: dict[str, dict[int, str]] = defaultdict(dict)
    places: dict[str, dict[float, str]] = defaultdict(dict)

    def note(factor: str) -> None:
        name, rest = parse_factor(factor), factor.split("/")[2:]
        dates[name.curve].setdefault(pillar(name.tenor), "".join(f"/{part}" for part in rest[:1]))
        places[name.curve].setdefault(name.across, "".join(f"/{part}" for part in rest[1:]))

    for factor in market.factors["factor"]:
        note(factor)
    for curve in market.curves:
        kind = curve.partition("/")[0]
        for tenor in tenors.get(kind, ()):
            note(
                f"{curve}/{tenor}/{tenor}" if KINDS[kind].across == "TENOR" else f"{curve}/{tenor}"
            )

    points = pl.DataFrame(
        [
            (curve + tenor + suffix, curve, day, across)
            for curve in market.curves
            for day, tenor in dates[curve].items()
            for across, suffix in places[curve].items()
        ],
        schema={"factor": pl.String, "curve": pl.String, "day": pl.Int32, "across": pl.Float64},
        orient="row",
    )
    quote = market.quote(points["curve"], points["day"].to_numpy(), points["across"].to_numpy())
    factors = points.with_columns(level=np.asarray(market.value_today(quote)))
    return Market(market.as_of, market.currency, factors, market.fixings, market.calendars)
