"""The default risk charge (MAR22)."""

from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.grouping import add, codes, groups, net
from riskgrid.rules.sorting import ZERO_WEIGHT
from riskgrid.rules.vocabulary import ALONE, INDEX
from riskgrid.rules.weights import Regime, has_zero_weight, looked_up

OBLIGOR = ("desk", "risk_type", "bucket", "qualifier", "tranche", "credit_quality")
IS_CTP = pl.col("risk_type") == "DRC_SC"


class Obligors(NamedTuple):
    """Rows of default risk, in groups by OBLIGOR.

    An obligor of which only some debt has a zero weight is two groups, which offset each other.
    """

    rows: pl.DataFrame  # with their `scale`, its `floor`, and their `rank` of seniority
    member: np.ndarray  # a row of each group
    which: np.ndarray  # each row's group
    rated: np.ndarray  # by group: the rated one of its obligor, which for most is itself


class Offsets(NamedTuple):
    """What is left at each rank, as (rank, group)."""

    longs: np.ndarray
    shorts: np.ndarray


def net_jump_to_default(rows: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """Scale by maturity, and offset within an obligor or a tranche (MAR22.15-21, 22.29, 22.39).

    A net amount has the rating's weight as far as the rated debt alone would leave it, and the
    zero weight beyond that.
    """
    obligors = by_obligor(rows, regime)
    alone, whole = offsets(obligors, regime)
    rated = obligors.rated
    is_rated = rated == np.arange(len(rated))
    long = np.minimum(alone.longs[-1], whole.longs[-1])
    short = np.maximum(alone.shorts[0], whole.shorts[0])
    # No constituent of an index need weigh anything, so a short one hedges nothing (MAR22.5).
    is_short_index = pl.col("is_index") & (pl.col("short") < 0)
    return (
        obligors.rows.select(*OBLIGOR, "is_index")[obligors.member]
        .with_columns(
            long=np.where(is_rated, long, (whole.longs[-1] - long)[rated]),
            short=np.where(is_rated, short, (whole.shorts[0] - short)[rated]),
        )
        .with_columns(risk_weight=pl.when(is_short_index).then(0.0).otherwise(_weight(regime)))
        .drop("is_index")
    )


def by_obligor(rows: pl.DataFrame, regime: Regime) -> Obligors:
    rules = regime.rules.default
    years = (pl.col("end_date") - regime.as_of).dt.total_days() / rules.horizon_days
    is_plain = pl.col("risk_type") == "DRC_NS"
    is_index = is_plain & (pl.col("bucket") == INDEX)
    seniority = pl.when(is_plain).then("label2").otherwise(pl.lit("SENIOR"))
    rows = rows.with_columns(
        is_index=is_index,
        bucket=pl.when(is_plain, bucket=ALONE)
        .then(pl.format("{}/{}", "bucket", "qualifier"))
        .when(is_index)
        .then(pl.lit("Corporate"))
        .otherwise("bucket"),
        rank=seniority.cast(pl.Enum(list(rules.loss_given_default))).to_physical(),
        tranche=pl.when(is_index)  # each rank apart, so that it is either long or short
        .then(pl.format("{} {}", pl.lit(INDEX), "label2"))
        .when(is_plain)
        .then(pl.lit(""))
        .otherwise(pl.concat_str("label1", "label2", separator=" ").str.strip_chars()),
    )
    member, which = groups(codes(rows[key]) for key in OBLIGOR)
    rated = _rated_groups(rows.select(OBLIGOR)[member])
    floor = np.full(len(rows), rules.shortest_maturity)
    if not rules.floors_offsetting:
        floor *= ~_may_offset(rows, rated[which], len(member))[rated[which]]
    rows = rows.with_columns(floor=floor).with_columns(scale=years.clip(pl.col("floor"), 1.0))
    return Obligors(rows, member, which, rated)


def _rated_groups(obligors: pl.DataFrame) -> np.ndarray:
    """Return `Obligors.rated`, from a row for each group."""
    is_zero = (pl.col("risk_type") == "DRC_NS") & (pl.col("credit_quality") == ZERO_WEIGHT)
    places, is_exempt = np.arange(len(obligors)), obligors.select(is_zero).to_series().to_numpy()
    if not is_exempt.any():
        return places
    member, name = groups(codes(obligors[key]) for key in OBLIGOR[:-1])
    first_rated = np.full(len(member), len(places))
    np.minimum.at(first_rated, name[~is_exempt], places[~is_exempt])
    return np.where(is_exempt & (first_rated[name] < len(places)), first_rated[name], places)


def _may_offset(rows: pl.DataFrame, which: np.ndarray, count: int) -> np.ndarray:
    """By obligor: whether it has a short, and a long that is at least as senior."""
    amounts, ranks = rows["amount"].to_numpy(), rows["rank"].to_numpy().astype(float)
    long, short = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(long, which[amounts > 0], ranks[amounts > 0])
    np.maximum.at(short, which[amounts < 0], ranks[amounts < 0])
    return long <= short


def offsets(obligors: Obligors, regime: Regime) -> tuple[Offsets, Offsets]:
    """Return those of each group alone, and those of whole obligors, under their rated groups."""
    rows, member, which, rated = obligors
    ranks, count = range(len(regime.rules.default.loss_given_default)), len(member)
    scaled, seniority = (rows["amount"] * rows["scale"]).to_numpy(), rows["rank"].to_numpy()
    by_rank = [add(which, scaled * (seniority == rank), count) for rank in ranks]
    return _offset(by_rank), _offset([add(rated, amounts, count) for amounts in by_rank])


def _offset(by_rank: list[np.ndarray]) -> Offsets:
    """A short offsets only longs that are at least as senior: so what is left of the longs passes
    down the ranks, and what is left of the shorts passes up."""
    longs, shorts = [np.zeros(len(by_rank[0]))], [np.zeros(len(by_rank[0]))]
    for senior, junior in zip(by_rank, reversed(by_rank), strict=True):
        longs.append(np.maximum(longs[-1] + senior, 0.0))
        shorts.append(np.minimum(shorts[-1] + junior, 0.0))
    return Offsets(np.array(longs[1:]), np.array(shorts[:0:-1]))


def slopes_of_rows(
    obligors: Obligors, by_long: np.ndarray, by_short: np.ndarray, regime: Regime
) -> np.ndarray:
    """Return capital's slope in each row's amount, from those in each group's net amounts."""
    rows, _, which, rated = obligors
    alone, whole = offsets(obligors, regime)
    lead, rank = rated[which], rows["rank"].to_numpy()
    exempt = np.arange(len(rated))
    np.put(exempt, rated[rated != exempt], np.flatnonzero(rated != exempt))
    slopes = np.zeros(len(rows))
    # With the shorts' signs and ranks reversed, both sides pass down to the last rank.
    for by_net, of_group, of_obligor, place in (
        (by_long, alone.longs, whole.longs, rank),
        (by_short, -alone.shorts[::-1], -whole.shorts[::-1], len(alone.shorts) - 1 - rank),
    ):
        in_group, in_obligor = (
            np.logical_and.accumulate(left[::-1] > 0)[::-1][place, lead] * 1.0
            for left in (of_group, of_obligor)
        )
        is_capped = (of_group[-1] <= of_obligor[-1])[lead]
        in_rated = np.where(is_capped, in_group * (which == lead), in_obligor)
        slopes += by_net[lead] * in_rated + by_net[exempt[lead]] * (in_obligor - in_rated)
    return slopes * rows["scale"].to_numpy()


def _weight(regime: Regime) -> pl.Expr:
    """By rating (MAR22.24), or as given for a tranche (MAR22.34, 22.42)."""
    quality = pl.col("credit_quality")
    weight = looked_up(quality, regime.rules.default.risk_weight).fill_null(
        quality.cast(pl.Float64, strict=False)
    )
    return pl.when(has_zero_weight(regime), risk_type="DRC_NS").then(0.0).otherwise(weight)


def by_bucket(obligors: pl.DataFrame) -> pl.DataFrame:
    """Shorts count at the hedge benefit ratio (MAR22.23, 22.25, 22.33, 22.44)."""
    weighted = obligors.with_columns(
        weighted_long=pl.col("long") * pl.col("risk_weight"),
        weighted_short=pl.col("short") * pl.col("risk_weight"),
    )
    buckets = net(weighted, OBLIGOR[:3], "long", "short", "weighted_long", "weighted_short")
    # Correlation trading has one ratio for all its buckets, and no floor in each.
    scope = buckets.select("desk", "risk_type", pl.when(~IS_CTP).then("bucket"))
    member, which = groups(map(codes, scope))
    long, short = (
        add(which, buckets[side].to_numpy(), len(member))[which] for side in ("long", "short")
    )
    ratio = np.divide(long, long - short, out=np.zeros(len(long)), where=long > short)
    capital = pl.col("weighted_long") + pl.col("hedge_benefit_ratio") * pl.col("weighted_short")
    return buckets.with_columns(hedge_benefit_ratio=ratio).with_columns(
        capital=pl.when(IS_CTP).then(capital).otherwise(capital.clip(0.0))
    )


def by_desk(buckets: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """A negative bucket, which only correlation trading has, counts in part (MAR22.45)."""
    capital, share = pl.col("capital"), regime.rules.default.short_index_share
    counted = buckets.with_columns(capital=capital.clip(0.0) + share * capital.clip(None, 0.0))
    return net(counted, ("desk", "risk_type"), "capital").with_columns(capital.clip(0.0))
