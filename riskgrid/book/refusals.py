"""Trades that are refused for a term that reads two ways, or that their price would lack."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import MOST_NAMED, Failure, Findings, OfTrades, Problem, how_to_confirm

NAMED_BY = (ROW, "trade_id", "desk", "type")


@dataclass(frozen=True)
class Refused(OfTrades):
    """It holds all of its trades, so that a run can go on without them."""

    table: str = field(default="", compare=False)  # the name by which their rows are placed
    trades: pl.DataFrame = field(default_factory=pl.DataFrame, compare=False, repr=False)

    def failures(self, as_of: dt.date) -> Iterable[Failure]:
        for row, id, desk, type in self.trades.iter_rows():
            message = f"trade {id} cannot be priced: {self.cause}"
            yield Failure(
                as_of, id, desk, type, None, Problem(self.table, message, row, self.column)
            )


def refuse_trades(
    findings: Findings,
    file: str,
    column: str,
    trades: pl.DataFrame,
    message: str,
    remedy: str,
    cause: str = "",
) -> None:
    """Refuse these trades, if there are any. They have the columns NAMED_BY.

    `cause` stands for `message` where that is only true of the first of them.
    """
    if trades.is_empty():
        return
    named = trades.select(NAMED_BY).unique(ROW, maintain_order=True)
    place = file, message, named[ROW][0], column
    ids, cause = tuple(named["trade_id"].head(MOST_NAMED)), cause or f"its {column} {message}"
    findings.unsettled.append(Refused(*place, cause, ids, len(named), remedy, file, named))


def unconfirmed(trades: pl.DataFrame, column: str, confirmed: Collection[str]) -> pl.DataFrame:
    """Return the trades for which the setting confirmed names neither the id nor the column."""
    if column in confirmed:
        return trades.clear()
    return trades.filter(~pl.col("trade_id").is_in(list(confirmed)))


def how_to_confirm_trades(trades: pl.DataFrame, column: str) -> str:
    """Name a few trades by their ids, and many by the column."""
    return how_to_confirm(*trades["trade_id"] if len(trades) <= MOST_NAMED else [column])
