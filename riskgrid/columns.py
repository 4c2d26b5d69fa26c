"""What a table's column holds."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Column:
    """A column of an input table. The reader parses and checks it before any product sees it.

    A `number` is finite, and arrives as Float64; a `date` as Date; `text` and a `currency` code as
    String. Text with `choices` is matched in any case, and arrives spelt as in `choices`.
    """

    name: str
    kind: Literal["text", "number", "date", "currency"] = "text"
    required: bool = True
    choices: tuple[str, ...] = ()
    positive: bool = False

    def optional(self) -> "Column":
        return replace(self, required=False)
