"""The unlisted derivatives of either book, and whom each is with."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.banking_book.formulas.counterparty import SET
from riskgrid.book.live import LiveBook
from riskgrid.columns import ROW
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.task import TRADES
from riskgrid.errors import Problem
from riskgrid.grouping import split
from riskgrid.store.exchange import Exchange, Fetched
from riskgrid.tables.table import Table
from riskgrid.tables.tidying import as_text

SCHEMA = pl.Schema(
    {
        ROW: pl.UInt32(),
        **dict.fromkeys(("id", "desk", "traded_as", *SET), pl.String()),
        **dict.fromkeys(("maturity", "acquired"), pl.Date()),
    }
)
PARTY = pl.col("counterparty")


class Derivatives(NamedTuple):
    """Of some desks."""

    by_desk: Fetched[str, pl.DataFrame]  # SCHEMA
    parties: set[str | None]  # that they name


def derivatives_in(terms: pl.DataFrame, book: LiveBook, exchange: Exchange) -> Derivatives:
    """`terms` are `trade_terms`; the counterparty and the netting set are labels."""
    is_future = pl.col("traded_as") == "future"
    is_listed = (pl.col("listed") == "yes").fill_null(is_future)
    trades = terms.filter(pl.col("traded_as") != "cash", ~is_listed)
    none = SCHEMA.to_frame()[ROW, *SET]
    labels = (
        own.with_columns(as_text(cells) for cells in own.drop(ROW))
        for own in book.labels_of(trades["desk"].unique(), SET)
    )
    trades = trades.join(
        pl.concat([none, *labels], how="diagonal"), on=ROW, how="left", maintain_order="left"
    )[SCHEMA.names()]
    return Derivatives(exchange.put_each(split(trades, "desk")), {*trades["counterparty"].unique()})


def with_values(
    derivatives: Mapping[str, pl.DataFrame], revalued: Revalued, desks: Sequence[str]
) -> pl.DataFrame:
    """Those of these desks, each with its `value`."""
    trades = (
        derivatives[desk].join(
            revalued.tables[TRADES][desk].select(ROW, value="pv"),
            on=ROW,
            how="left",
            maintain_order="left",
        )
        for desk in desks
        if desk in derivatives
    )
    return pl.concat([SCHEMA.to_frame().with_columns(value=pl.lit(None, pl.Float64)), *trades])


def unknown_counterparties(
    table: Table, parts: Sequence[Derivatives], known: pl.DataFrame
) -> Iterator[Problem]:
    names = {*known["counterparty"]}
    faulty = [own for part in parts if part.parties - names for own in part.by_desk.values()]
    if not faulty:
        return
    trades, stranger = pl.concat(faulty).sort(ROW), ~PARTY.is_in(known["counterparty"].implode())
    yield from table.flag(
        trades, "counterparty", PARTY.is_null(), "is empty, and the trade is not listed"
    )
    message = pl.format("{} is not in the table of counterparties", PARTY)
    yield from table.flag(trades, "counterparty", stranger, message)
