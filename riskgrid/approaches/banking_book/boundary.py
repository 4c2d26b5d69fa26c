"""Positions booked against the lists of the trading and the banking book (RBC25.5-10)."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.booking import IS_OPTION
from riskgrid.book.products.regulatory import MUST_NOT_TRADE, MUST_TRADE, PRESUMED_TO_TRADE
from riskgrid.columns import ROW
from riskgrid.errors import Problem
from riskgrid.grouping import net

REASON = pl.col("boundary")
BANKING = pl.col("is_banking")


def misbooked(terms: pl.DataFrame) -> pl.DataFrame:
    """A row for each trade that seems to belong in the other book, with the reason."""
    belongs = REASON.is_in(MUST_NOT_TRADE).fill_null(False)
    presumed = BANKING & ~belongs & pl.col("boundary_approved").ne_missing("yes")
    is_share = (pl.col("traded_as") == "cash") & (pl.col("issuer_risk") == "equity")
    why = pl.coalesce(
        pl.when(~BANKING & belongs).then(pl.format("{} belongs in the banking book", REASON)),
        pl.when(BANKING & REASON.is_in(MUST_TRADE)).then(
            pl.format("{} is a trading purpose", REASON)
        ),
        pl.when(BANKING & ~belongs & _is_net_short(terms)).then(
            pl.lit("it makes the banking book net short of its issuer")
        ),
        pl.when(presumed & REASON.is_in(PRESUMED_TO_TRADE)).then(
            pl.format("{} is presumed to be for trading", REASON)
        ),
        pl.when(presumed & is_share).then(pl.lit("listed equity is presumed to be for trading")),
        pl.when(presumed & IS_OPTION).then(pl.lit("an option is presumed to be for trading")),
    )
    book = pl.when(BANKING).then(pl.lit("banking")).otherwise(pl.lit("trading"))
    return terms.select(row=ROW, trade_id="id", desk="desk", booked_in=book, reason=why).drop_nulls(
        "reason"
    )


def _is_net_short(terms: pl.DataFrame) -> pl.Expr:
    """By shares and face value; an option's share of it is left to its own presumption."""
    keys, quantity = ["issuer_risk", "underlying"], pl.col("quantity")
    size = pl.when("is_protection").then(-quantity).otherwise(quantity)
    held = terms.filter(BANKING).select(*keys, size=size).drop_nulls()
    short = net(held, keys, "size").filter(pl.col("size") < 0).select(pl.struct(keys))
    return (size < 0) & pl.struct(keys).is_in(short.to_series().implode())


def summarised(flagged: pl.DataFrame, file: str) -> Iterator[Problem]:
    for (reason, book), own in flagged.group_by("reason", "booked_in", maintain_order=True):
        others = f" (and {len(own) - 1:,} more)" * (len(own) > 1)
        message = f"trade {own['trade_id'][0]}{others} is in the {book} book, but {reason}"
        yield Problem(file, message, own["row"][0], "regulatory_book")
