"""The risk factor eligibility test (MAR31.13-17)."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache, partial
from statistics import NormalDist
from typing import Literal

import numpy as np
import polars as pl

from riskgrid.dates.civil import add_months, add_tenor
from riskgrid.market.market import Market
from riskgrid.market.names import AT_THE_MONEY, KINDS, parse_factor
from riskgrid.rules.ima import EligibilityRules
from riskgrid.rules.vocabulary import years


def regulatory_buckets(points: Sequence[str], market: Market, rules: EligibilityRules) -> list[str]:
    """Each point's bucket, named by its curve and its cells of table 1: `CS/ACME C3`."""
    names = [parse_factor(point) for point in points]
    pillar, length = cache(partial(add_tenor, market.today)), cache(years)
    expiries = np.array([pillar(name.tenor) for name in names], dtype=np.int32)
    curves = pl.Series([name.curve for name in names], dtype=pl.String)
    places = ([getattr(name, axis) for name in names] for axis in ("across", "offset"))
    levels, has_smile = (
        market.value_today(market.quote(curves, expiries, *places)),
        market.has_offsets(curves),
    )

    def cell(row: Literal["A", "B", "C", "D"], value: float) -> str:
        return f" {row}{bisect_right(rules.buckets[row], value) + 1}"

    buckets = []
    for name, level, is_by_strike in zip(names, levels, has_smile, strict=True):
        kind, time = KINDS[name.kind], length(name.tenor)
        is_a_curve = kind.aspect == "level" and kind.risk_class in ("interest_rate", "commodity")
        bucket = name.curve + (cell("A" if is_a_curve else "C", time) if kind.has_tenor else "")
        if kind.across == "TENOR":
            bucket += cell("B", name.across)
            if is_by_strike:
                bucket += cell("D", NormalDist().cdf(-name.offset / max(level * time**0.5, 1e-12)))
        elif name.by_delta:
            bucket += cell("D", _delta_of_a_call(name.by_delta))
        elif kind.across == "STRIKE":
            bucket += cell("D", _chance_in_the_money(name.across, level * time**0.5))
        buckets.append(bucket)
    return buckets


def _delta_of_a_call(point: str) -> float:
    """A risk reversal counts for its call, and a butterfly for its put."""
    delta = 0.5 if point == AT_THE_MONEY else int(point.rstrip("CPRBF")) / 100
    return 1 - delta if point[-1] in "PF" else delta


def _chance_in_the_money(moneyness: float, deviation: float) -> float:
    """Of a call, with today's price as the forward (MAR31.16, footnote 6)."""
    if not (deviation > 0 and moneyness > 0):
        return 0.5 if moneyness == 1 else float(moneyness < 1)
    return NormalDist().cdf(-np.log(moneyness) / deviation - deviation / 2)


def eligibility_test(
    buckets: Sequence[str], observations: pl.DataFrame, last_day: int, rules: EligibilityRules
) -> pl.DataFrame:
    """A row a bucket. `observations` have `bucket`, and a list in `date`; one a day counts."""
    first_day = int(add_months(last_day, -12)) + 1
    place = observations["bucket"].cast(pl.Enum(buckets), strict=False).to_physical()
    place, day = observations.select(place, "date").explode("date")
    day = day.to_physical() - first_day
    counted = place.is_not_null() & day.is_between(0, last_day - first_day)
    seen = np.zeros((len(buckets), last_day - first_day + 1), dtype=bool)
    seen[place.filter(counted).to_numpy(), day.filter(counted).to_numpy()] = True

    running = np.pad(seen.cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0)))
    count = running[:, -1]
    leanest = (running[:, rules.period_days :] - running[:, : -rules.period_days]).min(axis=1)
    steady = (count >= rules.fewest) & (leanest >= rules.fewest_in_period)
    # In weekdays, from one observation to the next, or to either end of the year.
    dates = np.arange(first_day - 1, last_day + 1).astype("M8[D]")
    ticks = np.pad(seen[:, :-1], ((0, 0), (1, 1)), constant_values=True)
    weekdays = np.broadcast_to(np.busday_count(dates[0], dates).astype(np.int16), ticks.shape)
    at_last_tick = np.maximum.accumulate(weekdays * ticks, axis=1)
    gaps = np.diff(at_last_tick, axis=1).max(axis=1)
    columns = {
        "observations": count.astype(int),
        "leanest_period": leanest.astype(int),
        "longest_gap": np.array(gaps, dtype=int),
    }
    return pl.DataFrame(
        {
            "bucket": pl.Series(buckets, dtype=pl.String),
            **columns,
            "passes": steady | (count >= rules.enough),
        }
    )
