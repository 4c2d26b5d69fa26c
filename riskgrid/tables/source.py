"""A table's files, the job's settings for them, and what was found on reading each."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from riskgrid.errors import Findings, InputError, Repeated, refusal
from riskgrid.section import Section
from riskgrid.tables.folders import files_of, partition_of

Order = Literal["dmy", "mdy", "ymd"]


class TableFile(Section):
    """All but `path` are found from the file, where it can tell."""

    path: str
    member: str | None = None  # of a zip file; * and ? are wild
    sheet: str | None = None
    encoding: str | None = None
    separator: Literal[",", ";", "\t", "|"] | None = None
    header_row: int | None = Field(default=None, ge=1, le=10_000)
    footer_rows: int = Field(default=0, ge=0, le=1000)
    decimal: Literal[".", ","] | None = None
    date_order: Order | None = None
    missing: list[str] = []
    columns: dict[str, str] = {}  # our name for a column -> the file's
    labels: list[str] = []  # columns that bear on no figure, whatever they look like
    rows: int | None = Field(default=None, ge=0)  # that all its files have together
    total: dict[str, float] = {}  # control totals, by column


class HistoryFile(TableFile):
    scale: float | dict[str, float] = 1.0  # of every level, or by factor prefix
    calendar: bool = False  # its dates are the trading days


def _listed(value: Any) -> Any:
    return [
        {"path": own} if isinstance(own, str) else own
        for own in (value if isinstance(value, list) else [value])
    ]


Tables = Annotated[list[TableFile], BeforeValidator(_listed), Field(min_length=1)]
Histories = Annotated[list[HistoryFile], BeforeValidator(_listed), Field(min_length=1)]


@dataclass(frozen=True)
class Source:
    name: str
    settings: TableFile
    data: bytes | None = None  # or else `name` is a path

    @property
    def partition(self) -> dict[str, str | None]:
        return partition_of(self.name, self.settings.path)


def sources_of(folder: Path, settings: TableFile, as_of: dt.date) -> list[Source]:
    pattern = settings.path.replace("{date}", as_of.isoformat())
    return [Source(str(path), settings) for path in files_of(folder, pattern)]


@dataclass
class Reading:
    """One file's conventions. Those that a first batch of rows settles hold for the rest."""

    file: str
    settings: TableFile
    as_of: dt.date = field(default_factory=dt.date.today)
    offset: int = 0  # added to its row numbers, to follow those of the files before it
    facts: dict[str, Any] = field(default_factory=dict)  # format, encoding, header row and so on
    decimal: Literal[".", ",", "by column", "unknown"] | None = None
    orders: dict[str, Order] = field(default_factory=dict)  # by column
    findings: Findings = field(default_factory=Findings)  # about the file as a whole

    def doubt(self, cause: str, message: str, row: int | None = None) -> None:
        """One line stands for all of a table's files with this cause."""
        cause = f"{self.settings.path}: {cause}"
        self.findings.warnings.append(Repeated(self.file, message, row, cause=cause, unit="files"))

    def refusal(
        self, message: str, row: int | None = None, column: str | None = None
    ) -> InputError:
        return refusal(self.file, message, row, column)

    def report(self) -> dict[str, Any]:
        decimal = {"decimal": self.decimal} if self.decimal in (",", "by column") else {}
        return (
            {"file": self.file}
            | {k: v for k, v in self.facts.items() if k not in ("last_row", "marks")}
            | decimal
            | ({"date_order": self.orders} if self.orders else {})
        )


class Ambiguous(Exception):
    """Arguments: why a column cannot be read, and the first cell that shows it."""
