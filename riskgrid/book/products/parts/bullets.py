"""A leg with `amortisation` as the bullets that add up to it (MAR40.32, footnote 8).

Each bullet is a level slice of the notional. A fall ends the slice that was added last, and a rise
starts a forward one. A bullet keeps its leg's schedule, of which it has some periods.
"""

import polars as pl

from riskgrid.book.products.parts import legs
from riskgrid.market.market import Market

SHARE, ROW = pl.col("share"), pl.col("row")


def bullets_of(leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Return a leg with a row a bullet. `trade` numbers them, and `holder` is the leg's trade.

    `first_end` and `last_end` are the ends of its first and last periods, and `repaid_on` is its
    maturity. One that starts later than its leg is `drawn_on` the payment day of the period
    before, which ends on `end_before`.
    """
    slices = _slices(_level_spans(leg, market))
    # The trade's own fixing is that of the running period.
    lacks_running = pl.col("end_before") > market.as_of
    return (
        leg[slices["row"]]
        .hstack(slices.drop("row"))
        .with_columns(
            holder="trade",
            trade=pl.int_range(pl.len(), dtype=pl.UInt32),
            quantity=pl.col("quantity") * SHARE,
            amortisation=pl.lit(None, pl.String),
            fixing=pl.when(lacks_running).then(None).otherwise("fixing"),
        )
    )


def drawings_as_legs(bullets: pl.DataFrame) -> pl.DataFrame:
    """Return fixed legs without coupons, whose principal is what is lent to start each bullet."""
    return bullets.drop("rate_steps", strict=False).with_columns(
        -pl.col("quantity"), rate=0.0, first_end="end_before", last_end="end_before"
    )


def _level_spans(leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Return a row for each run of periods with one `share` of the leg's quantity."""
    periods = legs.periods(leg.with_columns(quantity=1.0), market, "scheduled")
    follows = ROW.shift() == ROW
    return (
        periods.with_columns(
            span=pl.struct("row", "quantity").rle_id().cast(pl.Int64),
            end_before=pl.when(follows).then(pl.col("end").shift()),
            drawn_on=pl.when(follows).then(pl.col("pay").shift()),
        )
        .group_by("span", maintain_order=True)
        .agg(
            pl.col("row", "end_before", "drawn_on").first(),
            share=pl.col("quantity").first(),
            first_end=pl.col("end").first(),
            last_end=pl.col("end").last(),
            repaid_on=pl.col("scheduled").last(),
        )
    )


def _slices(spans: pl.DataFrame) -> pl.DataFrame:
    """Cut at every level that a leg's notional takes. A slice lasts while that level is reached."""
    level, span = pl.col("level"), pl.col("span")
    levels = (
        spans.filter(SHARE > 0)
        .select("row", level=SHARE)
        .unique()
        .sort("row", "level")
        .with_columns(height=level - level.shift(fill_value=0.0).over("row"))
    )
    reached = levels.join(spans, on="row").filter(level <= SHARE).sort("row", "level", "span")
    starts, ends = ("row", "first_end", "end_before", "drawn_on"), ("last_end", "repaid_on")
    unbroken = pl.struct("row", "level", span - pl.int_range(pl.len())).rle_id()
    return (
        reached.group_by(unbroken.alias("slice"), maintain_order=True)
        .agg(pl.col(*starts, "height").first(), pl.col(*ends).last())
        .group_by(*starts, *ends, maintain_order=True)
        .agg(share=pl.col("height").sum())
    )
