"""A table's files, the job's settings for them, and what was found on reading each."""

import datetime as dt
import io
import os
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from riskgrid.errors import Findings, InputError, Repeated, StoreError, Unseen, refusal
from riskgrid.section import Section
from riskgrid.store.place import SCHEME, Place
from riskgrid.tables.folders import files_of, objects_of, partition_of

Order = Literal["dmy", "mdy", "ymd"]


def _known_zone(name: str) -> str:
    if name not in zoneinfo.available_timezones():
        raise ValueError(f"'{name}' is not a time zone, such as Asia/Tokyo or UTC")
    return name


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
    percent: list[str] = []  # columns whose numbers are in percent, without the sign
    confirmed: list[str] = []  # what looks wrong and is not: each refusal says what to list
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = (
        None  # in which instants are dated
    )
    rows: int | None = Field(default=None, ge=0)  # that all its files have together
    total: dict[str, float] = {}  # control totals, by column

    @property
    def entry(self) -> str:
        """The same for all the files that one entry of the job names."""
        return repr(self)


class HistoryFile(TableFile):
    scale: float | dict[str, float] = 1.0  # of every level, or by factor prefix
    calendar: bool = False  # its dates are the trading days
    skip_weekends: bool = False


def _listed(value: Any) -> Any:
    return [
        {"path": own} if isinstance(own, str) else own
        for own in (value if isinstance(value, list) else [value])
    ]


Tables = Annotated[list[TableFile], BeforeValidator(_listed), Field(min_length=1)]
Histories = Annotated[list[HistoryFile], BeforeValidator(_listed), Field(min_length=1)]


@dataclass(frozen=True)
class Source:
    name: str  # a path, an address in a bucket, or <table> for one from memory
    settings: TableFile
    data: bytes | None = None
    file: Place | None = None  # or else where any process finds it; by default, under its name
    stamp: tuple[int, str] | None = None  # of that file, as the client saw it
    resolved: str = ""  # its name, as the client's working directory and links make it

    @property
    def partition(self) -> dict[str, str | None]:
        return partition_of(self.name, self.settings.path)

    @property
    def full_name(self) -> str:
        return self.resolved or self.name

    @property
    def size(self) -> int:
        """Zero if it is not known."""
        return len(self.data) if self.data is not None else self.stamp[0] if self.stamp else 0

    def place(self) -> Place:
        """Another machine may have yesterday's file under the same path."""
        file = self.file or Place(self.full_name)
        if self.stamp and _stamp(file) != self.stamp:
            raise Unseen(self.name)
        return file

    def open(self) -> IO[bytes]:
        if self.data is not None:
            return io.BytesIO(self.data)
        file = self.place()
        try:
            if not file.is_local:
                return file.open()
            if file.path.exists() and not file.path.is_file():  # a pipe would be waited for
                raise OSError("it is not a plain file")
            return file.path.open("rb")
        except StoreError as error:
            raise OSError(str(error)) from None

    def copied_to(self, copy: Place) -> "Source":
        """For workers that cannot see the client's own."""
        if self.data is not None:
            copy.write(self.data)
        elif self.stamp and self.place().is_local:
            copy.upload(self.place().path)
        else:
            return self
        return replace(self, data=None, file=copy, stamp=None)


def sources_of(folder: Path, settings: TableFile, as_of: dt.date) -> list[Source]:
    pattern = settings.path.replace("{date}", as_of.isoformat())
    is_bucket = bool(SCHEME.match(pattern))
    names = objects_of(pattern) if is_bucket else map(str, files_of(folder, pattern))
    files = {name: Place(name if is_bucket else os.path.realpath(name)) for name in names}
    return [Source(name, settings, None, own, _stamp(own), own.url) for name, own in files.items()]


def _stamp(file: Place) -> tuple[int, str] | None:
    """Whoever reads the file reports one that cannot be had."""
    with suppress(OSError, StoreError):
        return file.stamp()
    return None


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

    @classmethod
    def of(cls, source: Source, as_of: dt.date) -> "Reading":
        return cls(source.name, source.settings, as_of, decimal=source.settings.decimal)

    def warn(self, cause: str, message: str, row: int | None = None) -> None:
        """One line stands for all of a table's files with this cause."""
        cause = f"{self.settings.path}: {cause}"
        self.findings.warnings.append(Repeated(self.file, message, row, cause=cause, unit="files"))

    def leave_unsettled(
        self, cause: str, message: str, row: int | None = None, column: str | None = None
    ) -> None:
        """Have the file refused, as `warn` would have it warned of."""
        cause = f"{self.settings.path}: {cause}"
        self.findings.unsettled.append(
            Repeated(self.file, message, row, column, cause, unit="files")
        )

    def refusal(
        self, message: str, row: int | None = None, column: str | None = None
    ) -> InputError:
        return refusal(self.file, message, row, column)

    def report(self) -> dict[str, Any]:
        decimal = {"decimal": self.decimal} if self.decimal in (",", "by column") else {}
        return (
            {"file": self.file}
            | {
                k: v
                for k, v in self.facts.items()
                if k not in ("last_row", "marks", "headed_percent")
            }
            | decimal
            | ({"date_order": self.orders} if self.orders else {})
        )


class Ambiguous(Exception):
    """Arguments: why a column cannot be read, and the first cell that shows it."""
