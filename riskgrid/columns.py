"""What a table's column holds, and where it comes from."""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

ROW = "#row"  # the column that says where each row is in its file


@dataclass(frozen=True)
class Column:
    """A column of an input table. The reader parses and checks it before any product sees it.

    A `number` is finite, and arrives as Float64; an `integer` as Int32; a `date` as Date; `text`
    and a `currency` code as String. Text with `choices` is matched in any case, and arrives
    spelt as in `choices`. An empty cell of an optional column arrives as null.
    """

    name: str
    kind: Literal["text", "number", "integer", "date", "currency"] = "text"
    required: bool = True
    choices: tuple[str, ...] = ()
    positive: bool = False
    between: tuple[float, float] | None = None  # both ends included

    def optional(self) -> "Column":
        return replace(self, required=False)


Field = str | pl.Expr | None  # a column by its name, an expression, or nothing


def expression(field: Field) -> pl.Expr:
    return pl.col(field) if isinstance(field, str) else pl.lit(None) if field is None else field
