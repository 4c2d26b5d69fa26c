"""Closely matched legs of derivatives, which may be left out of the ladder (A.1.21, MAR40.36)."""

import numpy as np
import polars as pl

from riskgrid.grouping import codes, groups
from riskgrid.rules.blocks import Matching

REACH, ROUNDS = 4, 8  # of the search. A pair that it misses stays in the ladder


def matched_pairs(legs: pl.DataFrame, rules: Matching) -> np.ndarray:
    """(pair, 2): places of opposite legs of one class, currency and notional, close in date and
    coupon."""
    terms = legs["currency", "match", "notional", "years", "days", "coupon", "amount", "id"]
    able = terms.with_row_index("place").drop_nulls("match")
    size = able["notional"].abs().round(2)
    # One number for the three sorts far sooner than they do.
    _, kind = groups(map(codes, (able["currency"], able["match"], size)))
    # Nearly every option's leg has a size of its own, and need not be sorted.
    is_long = (able["notional"] > 0).to_numpy()
    has_opposite = np.isin(kind, np.intersect1d(kind[is_long], kind[~is_long]))
    able, kind = able.filter(has_opposite), kind[has_opposite]
    order = able.select(pl.arg_sort_by(pl.Series(kind), "years", "coupon", "amount", "id"))
    able, kind = able.drop("currency", "amount", "id")[order[:, 0]], np.sort(kind)
    years, coupon, side = (
        able.select("years", pl.col("coupon").fill_null(0.0), pl.col("notional").sign())
        .to_numpy()
        .T
    )
    near, far = np.array(rules.months) / 12
    allowed = np.array(rules.days)[(years >= near).astype(int) + (years > far)]
    allowed = np.where(
        able["match"].str.starts_with("future ").to_numpy(), rules.future_days, allowed
    )
    days = able["days"].to_numpy()

    free, pairs = np.arange(len(able)), [np.empty((0, 2), dtype=int)]
    for _ in range(ROUNDS):
        before = len(free)
        for step in range(1, REACH + 1):
            first, second = free[:-step], free[step:]
            fits = (kind[first] == kind[second]) & (side[first] * side[second] < 0)
            fits &= np.round(days[second] - days[first]) <= allowed[first]
            fits &= np.round(abs(coupon[second] - coupon[first]), 12) <= rules.coupon
            places = _without_overlap(np.flatnonzero(fits), step, len(free))
            pairs.append(np.column_stack([free[places], free[places + step]]))
            free = np.delete(free, np.concatenate([places, places + step]))
        if len(free) == before:
            break
    return able["place"].to_numpy()[np.vstack(pairs)]


def _without_overlap(starts: np.ndarray, step: int, size: int) -> np.ndarray:
    """Of pairs (start, start + step), some that share no leg."""
    taken, kept = np.zeros(size + step, dtype=bool), []
    for parity in (0, 1):
        own = starts[(starts // step % 2 == parity) & ~taken[starts] & ~taken[starts + step]]
        taken[own] = taken[own + step] = True
        kept.append(own)
    return np.concatenate(kept)
