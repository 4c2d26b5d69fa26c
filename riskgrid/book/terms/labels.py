"""The labels of one export: the files that one entry of the job names."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskgrid.book.refusals import refuse_trades
from riskgrid.book.trades import Book
from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem
from riskgrid.tables.cells import marks_in, parse_columns
from riskgrid.tables.headers import column_name, squashed
from riskgrid.tables.source import Reading
from riskgrid.tables.table import Table
from riskgrid.tables.tidying import as_text

CELL = pl.col("cell")
SHOWN = ("trade_id", "desk", "type", "quantity")
EARLIEST_REAL_DAY = dt.date(1971, 1, 1)  # systems write 1900 or 1970 for no date


@dataclass(frozen=True)
class Export:
    table: Table  # ROW and the labels
    book: Book
    findings: Findings

    @property
    def names(self) -> list[str]:
        """The labels that have values, and that the job does not vouch for."""
        declared, cells = self.table.declared_labels(), self.table.cells
        return [n for n in self.table.columns if squashed(n) not in declared and cells[n].count()]

    @property
    def as_of(self) -> dt.date:
        return self.table.readings[0].as_of

    def is_past(self, name: str) -> pl.Expr:
        """Select the trades for which this label is a date, no later than `as_of`."""
        column = Column(name, "date", required=False)
        dates = parse_columns(self.table, self.table.cells, [column], Findings())
        past = dates.filter(pl.col(name).is_between(EARLIEST_REAL_DAY, self.as_of))
        return pl.col(ROW).is_in(past[ROW].implode())

    def is_mapped(self, name: str) -> bool:
        return name in map(column_name, self.table.readings[0].settings.columns)

    def sample(self, name: str, most: int) -> pl.Series:
        """Its distinct values; but of a column that soon shows more than `most`, only some."""
        cells = self.table.cells[name].drop_nulls()
        first = as_text(cells.head(10 * most)).unique()
        return (first if len(first) > most else as_text(cells.unique())).drop_nulls()

    def trades(self, name: str, *further: str) -> pl.DataFrame:
        """ROW, SHOWN, the `further` columns, and this label as `cell`, null where it is missing."""
        text = as_text(self.table.cells[name])
        is_mark = marks_in(text, self.table.cells, self.table.readings[0])
        if (text == "+").any():  # then a dash is a sign
            is_mark &= text.ne_missing("-")
        cells = self.table.cells.select(ROW, cell=pl.when(~is_mark).then(text))
        wanted = (ROW, *SHOWN, *further)
        parts = (own.select(n for n in wanted if n in own) for own in self.book.by_type.values())
        trades = pl.concat(parts, how="diagonal")
        trades = trades.with_columns(pl.lit(None).alias(n) for n in further if n not in trades)
        return cells.join(trades, on=ROW, maintain_order="left")

    def note(self, name: str, rows: pl.DataFrame, message: str) -> None:
        self.findings.warnings.append(Problem(self.table.file, message, rows[ROW][0], name))

    def refuse(self, name: str, rows: pl.DataFrame, what: str, remedy: str = "") -> None:
        """Refuse these trades, if there are any, until the job says what the label is."""
        as_label = f'give the setting labels = ["{name}"] if it bears on no figure'
        remedies = f"{remedy}, or {as_label}" if remedy else as_label
        refuse_trades(self.findings, self.table.file, name, rows, what, remedies)


def exports_of(book: Book, readings: Sequence[Reading], findings: Findings) -> Iterator[Export]:
    cells, entries = book.table.cells, [own.settings.entry for own in readings]
    for entry in dict.fromkeys(entries):
        is_own = np.array(entries) == entry
        own = cells
        if not is_own.all():
            file = np.searchsorted([own.offset for own in readings], cells[ROW].to_numpy()) - 1
            own = cells.filter(is_own[file])
        some = tuple(reading for reading, chosen in zip(readings, is_own, strict=True) if chosen)
        yield Export(Table(book.table.file, own, some), book, findings)
